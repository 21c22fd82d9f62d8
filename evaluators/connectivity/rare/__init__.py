"""Unreliability when outages are too rare for a plain sample."""
