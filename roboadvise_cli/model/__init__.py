"""The market, the portfolios and the investor as plain arrays.

It knows nothing of advisors.
"""
