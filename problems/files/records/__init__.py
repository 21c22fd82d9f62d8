"""From columns and attributes to a checked network."""
