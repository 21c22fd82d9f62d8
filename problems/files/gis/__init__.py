"""The readers of map formats."""
