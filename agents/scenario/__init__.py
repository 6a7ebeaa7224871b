"""The environment that is trained or evaluated in: its id, keywords, wrappers and swept points."""
