"""Cuts of a design that changes one link at a time, kept up to date near the change."""
