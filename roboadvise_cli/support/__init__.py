"""Errors, files, text, limits, progress and compiling. Knows nothing of the model."""
