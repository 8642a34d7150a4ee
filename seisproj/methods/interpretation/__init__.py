"""Steps that work on interpretations, and what all interpretations share."""
