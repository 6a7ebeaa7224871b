"""The compiled pieces that several solvers share."""
