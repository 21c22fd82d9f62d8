"""Risk-based protection: which links or lightpaths to protect, and over which routes."""
