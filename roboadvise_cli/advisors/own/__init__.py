"""A user's own advisor: one function. docs/advisors.md describes the interface."""
