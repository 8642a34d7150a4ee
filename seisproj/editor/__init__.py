"""The local page for correcting picks, velocities, horizons and faults."""
