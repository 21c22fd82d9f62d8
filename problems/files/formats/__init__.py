"""The readers of table and graph formats, one module each."""
