"""Evaluates the sets of users that a baseline tries, by their value to the task."""

import dataclasses
from collections.abc import Callable

import numpy as np

from noma_gym.envs.physical_layer import PhysicalLayer
from noma_gym.layout import Layout
from noma_gym.power import PowerRule
from noma_gym.tasks.base import Info
from noma_gym.utils.types import Floats, Ints

MOST_PAIRS = 2**17  # (user, subcarrier) pairs in all the trials that run at once

Value = Callable[[Info, Floats], Floats]  # as `Task.slot_value`


class Trials:
    """Evaluates sets of users in observed slots, with the environment's power rule, link and `slot_value`.

    It treats the observed gains as the true gains. If the action consists of powers, it uses the power rule
    from which baselines take their powers.

    Args:
        layout: The environment's layout.
        observations: The slots (rows, size).
        value: A function to use in place of the task's `slot_value`.
        rule: A power rule to use in place of the environment's.

    Attributes:
        noise, weights, features: The observations, as `Layout.decode` returns them.
        rule: The power rule that sets the powers.
    """

    def __init__(
        self, layout: Layout, observations: Floats, value: Value | None = None, rule: PowerRule | None = None
    ) -> None:
        task, settings = layout.task, layout.task.settings
        if layout.takes_powers:
            settings = dataclasses.replace(settings, power_control=task.baselines_rule)  # type: ignore[arg-type]
        self.layout, self._layer = layout, PhysicalLayer(task, settings, rule)
        self.noise, self.weights, self.features = layout.decode(observations)
        self._gain = settings.noise_power / self.noise
        self._value, self.rule = value or task.slot_value, self._layer.rule

    def values(self, rows: Ints, users: Ints) -> Floats:
        """Return the value (slots, trials) of `users` (slots, trials, N * M) in the slots at `rows`."""
        layout, size = self.layout, max(1, MOST_PAIRS // self._gain[0].size)
        tried = np.ascontiguousarray(users).reshape(-1, layout.n_subcarriers, layout.max_multiplexed)
        at = np.repeat(rows, users.shape[1])
        parts = [self._values_of(at[i : i + size], tried[i : i + size]) for i in range(0, len(at), size)]
        return np.concatenate(parts).reshape(users.shape[:2])

    def _values_of(self, rows: Ints, users: Ints) -> Floats:
        layer, gain, weights = self._layer, self._gain[rows], self.weights[rows]
        slot = layer.plan(users, gain[:, None], 0, weights)
        return self._value(layer.receive(slot, layer.send(slot), gain, weights), self.features[rows])
