"""Baselines for the uplink."""
