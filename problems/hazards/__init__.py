"""Regional disasters: where they strike, and which links they cut."""
