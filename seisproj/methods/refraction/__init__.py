"""Layers from the straight branches of traveltime curves."""
