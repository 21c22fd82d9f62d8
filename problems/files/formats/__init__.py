"""The readers of graph formats, one module each."""
