"""Baselines for networks of interfering cells."""
