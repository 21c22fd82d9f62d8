"""Flattening the globe, and the coasts and borders that maps show."""
