"""The search where only some nodes are terminals."""
