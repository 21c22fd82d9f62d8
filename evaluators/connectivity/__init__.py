"""The probability that terminals are cut off from one another."""
