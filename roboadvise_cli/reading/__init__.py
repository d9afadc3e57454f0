"""People's tables into clean columns. Knows nothing of the model."""
