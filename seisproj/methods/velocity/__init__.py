"""The kinds of model in `[velocity.*]`."""
