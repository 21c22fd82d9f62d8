"""Capacities and overflow probabilities of backup links."""
