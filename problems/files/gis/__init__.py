"""The readers of map formats, and the joining of drawn lines into a network."""
