"""One module for each command: its docstring is the summary, and it has `add_options` and `run`."""
