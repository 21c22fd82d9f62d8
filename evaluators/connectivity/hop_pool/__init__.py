"""Following the likely cuts of a design under a hop limit, as the design changes."""
