"""Prediction and removal of multiples."""
