"""Describes the environment of a training or an evaluation: its id, keywords, wrappers and swept points."""
