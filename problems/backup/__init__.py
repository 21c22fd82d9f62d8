"""Backup-network design: a route for every primary link, at the least spare capacity."""
