"""The heuristic search over what to protect."""
