"""The heuristic search over sets of links."""
