"""What a run keeps count of: its budget, and its best few solutions."""
