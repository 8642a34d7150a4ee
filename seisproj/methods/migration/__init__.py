"""Migration, image gathers, and conversion between time and depth."""
