"""The commands `solve`, `evaluate` and `info`, and the parts that all commands share."""
