"""Magnetotellurics, from impedances to resistivity sections."""
