"""Synthetic records from rays."""
