"""Splits the environment seeds into three disjoint ranges, for evaluation, validation and training."""

EVALUATION_END = 2**32  # every seed below this is kept for evaluation
VALIDATION_START = 2**32  # validation chooses a run's best checkpoint
TRAINING_START = 2**96


def training_seed(run_seed: int, timesteps: int) -> int:
    """Return the first episode seed that a run uses after `timesteps` steps. Each step frees one seed."""
    return TRAINING_START + (run_seed << 64) + timesteps
