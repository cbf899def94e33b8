"""Example designs, which are also the templates of `pipecheck init`."""
