"""The methods that prove a set of links optimal."""
