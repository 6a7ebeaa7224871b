"""Pictures of one slot, for one cell and for a network."""
