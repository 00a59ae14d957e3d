"""One module per `smartbed` command, each with `add_arguments(parser)` and `run(args)`."""
