"""The subcommands. `app.COMMANDS` says which module holds each."""
