"""Read people's tables into clean columns. It knows nothing of the model."""
