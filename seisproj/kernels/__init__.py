"""Numerics: arrays in, arrays out. No files, no pydantic and no project."""
