"""The heuristic search over backup routes."""
