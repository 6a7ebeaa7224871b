"""`train` and `evaluate`, over which the two commands are thin shells."""
