"""The kinds of `[faults.*]`."""
