"""Gravity: reductions, forward models and inversion for an interface."""
