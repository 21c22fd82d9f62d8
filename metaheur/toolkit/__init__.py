"""Ready-made problems for a user's own objective."""
