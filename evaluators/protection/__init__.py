"""The unavailability of lightpaths under link or path protection."""
