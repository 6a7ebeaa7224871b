"""The uplink, in which each user has a power budget of its own: its problem, rates, solvers and bound."""
