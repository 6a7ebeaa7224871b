"""What was scored: the metrics, their assembly into rows, and the notes under a table."""
