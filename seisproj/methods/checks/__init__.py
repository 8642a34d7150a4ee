"""The kind of node in `[checks.*]`."""
