"""The figures of our methods, in a module for each field. They register when imported."""
