"""From TOML to validated nodes, with located errors."""
