"""How far to trust a tomography: resolution, recovery tests and errors."""
