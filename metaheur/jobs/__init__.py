"""Several searches of one problem at once, each in its own process."""
