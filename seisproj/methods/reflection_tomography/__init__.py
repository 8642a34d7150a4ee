"""Velocity models from reflections."""
