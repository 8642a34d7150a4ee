"""Shallow fault zones, from trapped and from scattered waves."""
