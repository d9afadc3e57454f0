"""Deal with errors, files, text, limits, progress and compiling.

It knows nothing of the model.
"""
