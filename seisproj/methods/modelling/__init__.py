"""Synthetic records from the wave equation."""
