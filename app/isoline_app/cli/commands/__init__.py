"""The subcommands, one or a few related ones to a module."""
