"""The studies that come with the package, and their data."""
