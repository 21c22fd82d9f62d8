"""Unreliability from plain samples, many scenarios to a word."""
