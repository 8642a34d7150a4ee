"""Keys, planning and running."""
