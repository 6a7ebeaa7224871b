"""Training runs: their settings, their folders and the loop."""
