"""The kinds of `[classes.*]`: groups in a cross-plot, mapped back into the ground."""
