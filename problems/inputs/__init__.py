"""What every reader of input shares: its options, limits, names and messages."""
