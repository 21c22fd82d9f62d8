"""Proposing links between sites, for a new network or to extend one."""
