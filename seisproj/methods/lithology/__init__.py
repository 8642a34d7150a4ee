"""Two models of one place, compared node by node."""
