"""The results folder: writing it, reading it back, and its tables as people read them."""
