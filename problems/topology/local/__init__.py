"""The search for large networks with rare failures, which prices a move from the cuts near it."""
