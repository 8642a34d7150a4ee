"""The kind of `[units.*]`: the rock between two horizons."""
