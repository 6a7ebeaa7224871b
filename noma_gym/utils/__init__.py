"""Types, limits, quantities and the names of classes. Nothing here imports Numba."""
