"""What the problems that choose links to build have in common."""
