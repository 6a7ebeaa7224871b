"""Baselines that put each user on at most one subcarrier."""
