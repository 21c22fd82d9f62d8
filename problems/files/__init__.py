"""The entry points for reading networks and demands, and for exporting designs."""
