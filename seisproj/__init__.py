"""Seismic studies as folders of TOML."""
