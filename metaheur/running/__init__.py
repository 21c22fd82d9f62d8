"""What `solve` does before, during and after an engine's search."""
