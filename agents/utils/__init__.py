"""Seeds, files and their locks, workers and signals."""
