"""Policy networks, and the agent that plays a trained one. Everything here imports torch."""
