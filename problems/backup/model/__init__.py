"""A backup problem's data, and the true capacities of a design."""
