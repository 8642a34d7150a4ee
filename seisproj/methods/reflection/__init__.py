"""Common-midpoint processing."""
