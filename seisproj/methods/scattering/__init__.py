"""Imaging steep faults from waves scattered to small arrays."""
