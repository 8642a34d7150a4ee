"""Picking arrivals."""
