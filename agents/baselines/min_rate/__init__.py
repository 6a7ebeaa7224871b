"""Baselines for minimum rates, with or without a cost of energy."""
