"""Selecting, filtering, scaling and muting traces."""
