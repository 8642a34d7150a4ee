"""Methods that bring files into a project."""
