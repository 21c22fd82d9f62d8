"""Calling a search state from Python: in slices, to find its temperatures, or to test it."""
