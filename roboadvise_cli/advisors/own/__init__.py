"""A user's own advisor: a function, a partial or a class. docs/advisors.md describes the interface."""
