"""The kinds of `[horizons.*]`."""
