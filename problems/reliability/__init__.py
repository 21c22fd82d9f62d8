"""Budgeted K-terminal reliability."""
