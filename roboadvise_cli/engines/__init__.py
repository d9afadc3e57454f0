"""Compute expected rewards, by simulation and exactly. It uses no files and no pandas."""
