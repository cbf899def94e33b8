"""A system as numpy columns, its cases, and the solver."""
