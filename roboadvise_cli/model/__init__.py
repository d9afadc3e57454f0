"""The market, portfolios and investor as plain arrays. Knows nothing of engines or files."""
