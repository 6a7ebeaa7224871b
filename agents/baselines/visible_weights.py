"""Checks that a task's observation shows its true weights, which a custom task may fail to do."""

import numpy as np

from noma_gym.envs.network import simulation_for
from noma_gym.tasks import Task
from noma_gym.utils.class_names import is_built_in

from ..utils.seeds import VALIDATION_START

PROBED_SLOTS = 4


def shows_its_weights(task: Task) -> bool:
    """Tell whether the weights decoded from the observation equal the weights of `step`, up to scale."""
    methods = (getattr(type(task), name) for name in ("weights", "features", "weights_from"))
    if all(map(is_built_in, methods)):
        return True
    simulation = simulation_for(type(task)(task.settings), 1)
    generators, actions = [np.random.default_rng(VALIDATION_START)], simulation.layout.action_space()
    actions.seed(0)
    simulation.reset(generators)
    for _ in range(min(PROBED_SLOTS, task.settings.episode_slots)):
        seen = simulation.task.weights_from(simulation.features.astype(np.float32).astype(np.float64))
        seen, used = (
            each / np.maximum(each.max(-1, keepdims=True), 1e-300) for each in (seen, simulation.weights)
        )
        if not np.allclose(seen, used, rtol=1e-4, atol=1e-9):
            return False
        simulation.step(simulation.layout.checked(actions.sample()), generators)
    return True
