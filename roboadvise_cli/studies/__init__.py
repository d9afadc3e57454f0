"""A file for each question. Each returns tables, and writes nothing."""
