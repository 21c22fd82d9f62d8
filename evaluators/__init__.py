"""Numba kernels over plain arrays that score network designs."""
