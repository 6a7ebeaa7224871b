"""Models of other libraries, and users' own code, as agents."""
