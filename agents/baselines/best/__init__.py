"""The baselines best-rule and oma, which choose among the others."""
