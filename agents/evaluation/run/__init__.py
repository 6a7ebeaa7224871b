"""Running an evaluation: its plan, its jobs, and the loop over episodes."""
