"""The kernels of a lower bound on unreliability: rows that charge for cuts, and their weights."""
