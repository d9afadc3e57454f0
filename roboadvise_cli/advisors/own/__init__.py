"""This package loads a user's own code, and plays it as an advisor."""
