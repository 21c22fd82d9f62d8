"""The subcommands of `metaheur`."""
