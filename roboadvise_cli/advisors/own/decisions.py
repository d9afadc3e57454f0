"""What a user's own advisor may return, besides a θ."""

ASK = -1
"""Ask the investor in this period."""
