"""Sets simple challengers and a briefly trained network against best-rule, to find where it is weak."""
