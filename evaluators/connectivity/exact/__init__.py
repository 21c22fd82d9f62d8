"""Exact unreliability with no limit on hops."""
