"""Load a user's own code, and play it as an advisor."""
