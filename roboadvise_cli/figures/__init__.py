"""Plots and the report, drawn from tables alone."""
