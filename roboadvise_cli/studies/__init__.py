"""A folder for each question: its command in `__init__`, its function in `study`, its result
and its figure.

A command imports its study only when it runs, so that `--help` is quick.
"""
