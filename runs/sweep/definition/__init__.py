"""What a study says: its problems, engines and grid."""
