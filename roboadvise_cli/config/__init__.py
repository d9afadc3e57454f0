"""This package turns YAML text into validated settings, one for each point of a sweep."""
