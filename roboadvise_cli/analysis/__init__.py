"""The theory's bounds, the best C, and the paper's claims."""
