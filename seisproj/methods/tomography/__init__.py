"""Velocity models from traveltimes."""
