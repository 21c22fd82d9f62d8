"""A sweep in numbers: its results, statistics and tables."""
