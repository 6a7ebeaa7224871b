"""Policy networks, and the agent that plays a trained one. Their compiled search needs no torch."""
