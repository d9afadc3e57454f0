"""A user's own advisor, and the loading of any code of hers. docs/advisors.md describes the interface."""
