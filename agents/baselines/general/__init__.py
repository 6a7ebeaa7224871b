"""Parts that serve every task: prediction, local search, and a limit on the users of a subcarrier."""
