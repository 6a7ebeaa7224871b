"""Which environment seeds are for what. The three ranges never meet."""

EVALUATION_END = 2**32  # every seed below this is kept for evaluation
VALIDATION_START = 2**32  # chooses a run's best checkpoint
TRAINING_START = 2**96


def training_seed(run_seed: int, timesteps: int) -> int:
    """The first seed of the episodes that a run begins after `timesteps` steps; one a step is left."""
    return TRAINING_START + (run_seed << 64) + timesteps
