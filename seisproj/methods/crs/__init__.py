"""The Common Reflection Surface stack: searches, attributes and partial stacks."""
