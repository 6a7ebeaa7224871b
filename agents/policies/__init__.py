"""The policy networks, and the code that stores and loads them."""
