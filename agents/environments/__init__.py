"""Which environment is played: its id, its keywords, its wrappers and its swept points."""
