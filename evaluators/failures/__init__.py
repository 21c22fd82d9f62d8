"""The model of how links fail, and drawing scenarios from it."""
