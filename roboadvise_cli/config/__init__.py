"""Turn YAML text into validated settings, one for each point of a sweep."""
