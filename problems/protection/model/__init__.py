"""A protection problem's data, and the true loss of a design."""
