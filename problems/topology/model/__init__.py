"""A topology problem's data, and the true score of a design."""
