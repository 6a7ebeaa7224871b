"""Reads the parts and sizes of an environment without running it."""

import functools
from typing import Any

from noma_gym.channels import Playback
from noma_gym.channels.playback import instances_of
from noma_gym.envs.simulation import Simulation
from noma_gym.utils.types import GymEnv

from .wrapping import Wrapping, wrapping_of

BATCH_BYTES = 2**28
MAX_BATCH = 250


class Description:
    """The parts and sizes of a scenario, read from one environment that is never reset.

    Attributes:
        env: That environment, behind the wrappers of its id. Our own agents are built for it.
        layout, task, settings, channel: Its parts.
        keywords: The keywords that it was given.
        instances: How many different episodes the channels hold if they run in order, and otherwise None.
        batch_size: How many episodes run at once. It depends on nothing but the scenario.
    """

    def __init__(self, env: GymEnv) -> None:
        simulation: Simulation = env.unwrapped.simulation  # type: ignore[attr-defined]
        self.env, self._simulation = env, simulation
        self.keywords: dict[str, Any] = env.unwrapped.keywords  # type: ignore[attr-defined]
        self.layout, self.task, self.settings = simulation.layout, simulation.task, simulation.settings
        self.channel = channel = simulation.channel
        self.instances = instances_of(channel)
        fitting = BATCH_BYTES // (simulation.size * simulation.bytes_per_episode)
        self.batch_size = max(1, min(MAX_BATCH, fitting))

    @functools.cached_property
    def wrapping(self) -> Wrapping:
        """The spaces that an agent sees, and the wrappers that change them."""
        return wrapping_of(self.env)

    @property
    def channel_summary(self) -> str | None:
        """A summary of the user's channel data, or None if the channels are simulated."""
        return self.channel.summary() if isinstance(self.channel, Playback) else None

    @property
    def classes(self) -> list[type]:
        """The classes of the task, the power rule, the channel, the action and the link."""
        parts = self.task, self._simulation.rule, self.channel, self.layout.action, self._simulation.link
        return [type(part) for part in parts]
