"""From YAML text to validated settings, one for each point of a sweep."""
