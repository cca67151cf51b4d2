"""One module for each command. It holds `command`, whose parameters are the options, and `EXAMPLES`."""
