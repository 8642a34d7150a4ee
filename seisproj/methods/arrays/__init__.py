"""Arrays and three-component records."""
