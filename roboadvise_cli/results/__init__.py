"""What every result can do, and the results folder: writing it and reading it back."""
