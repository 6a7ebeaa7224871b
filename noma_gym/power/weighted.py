"""power_control="weighted": the action also says how much each user counts for when MCPC sets the powers."""

import numpy as np

from .mcpc import Mcpc

WEIGHT_LEVELS_DB = np.linspace(-12.0, 12.0, 61)
NEUTRAL = len(WEIGHT_LEVELS_DB) // 2
FACTORS = 10 ** (WEIGHT_LEVELS_DB / 10)


class WeightedMcpc(Mcpc):
    """The action is the usual users, then one of `WEIGHT_LEVELS_DB` for each user.

    The rule is given the task's weights times those levels. Rewards and `info["wsr"]` keep the task's own.
    """

    takes_weights = True
