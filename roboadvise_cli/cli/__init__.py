"""The `roboadvise` command. Each study brings its own subcommand."""
