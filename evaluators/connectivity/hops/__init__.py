"""Exact unreliability under a limit on hops."""
