"""Baselines for deadline traffic."""
