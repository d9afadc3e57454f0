"""What every result can do, and the results folder."""
