"""Turns the models of other libraries, and users' own code, into agents."""
