"""Comparing the engines of a sweep: statistics, tables and one HTML page."""
