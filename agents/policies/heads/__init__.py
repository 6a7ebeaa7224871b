"""The last layers of the set policy, one for each kind of choice."""
