"""The kinds of `[geometry.*]`: where shots and receivers stood."""
