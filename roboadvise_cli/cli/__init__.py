"""This package is the `roboadvise` command. Each study brings its own subcommand."""
