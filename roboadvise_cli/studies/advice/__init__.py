"""Advice for each client: what the advisor would do, within the `safeguards` that every advisor must keep."""
