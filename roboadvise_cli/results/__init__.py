"""This package defines what every result can do, and writes and reads the results folder."""
