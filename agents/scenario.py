"""An environment's id and keywords, as one value that can be stored and sent to a worker."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Self

import gymnasium

import noma_gym  # noqa: F401  (registers the ids)
from noma_gym import checks
from noma_gym.channels import Playback
from noma_gym.envs import NomaVectorEnv
from noma_gym.settings import READING_KEYWORDS

from .importing import users_module

BATCH_BYTES = 2**28
MAX_BATCH = 250


@dataclass(frozen=True)
class Scenario:
    env: str
    keywords: dict[str, Any] = field(default_factory=dict)

    def with_keywords(self, **keywords: Any) -> Self:
        return dataclasses.replace(self, keywords=self.keywords | keywords)

    def make(self, num_envs: int = 1) -> NomaVectorEnv:
        """The native vector environment. Raises `ValueError` for anything that a user got wrong."""
        module, _, name = self.env.rpartition(":")
        if module:
            users_module(self.env)
        ours = [
            key for key, spec in gymnasium.registry.items() if spec.entry_point == "noma_gym.envs:NomaEnv"
        ]
        task = gymnasium.spec(checks.choice("env", name, ours)).kwargs["task"]
        for reserved in ("task", "num_envs", "autoreset_mode", "render_mode"):
            if reserved in self.keywords:
                raise ValueError(f"{reserved} is chosen by the command itself. Leave it out of --set.")
        try:
            return NomaVectorEnv(task, num_envs, **self.keywords)
        except TypeError as error:
            raise ValueError(str(error)) from error

    def loaded(self) -> Self:
        """The same scenario with its channel file read, once, so that it needs no disk."""
        if self.keywords.get("channels") is None:
            return self
        keywords = {name: value for name, value in self.keywords.items() if name not in READING_KEYWORDS}
        return dataclasses.replace(self, keywords=keywords | {"channels": self.make().settings.channels})

    @property
    def modules(self) -> list[str]:
        """The modules that define the environment."""
        return [name for name in (self.env.rpartition(":")[0], type(self.make().task).__module__) if name]

    def channel_summary(self) -> str | None:
        """What was read of the user's own channels, if there are any."""
        channel = self.make().simulation.channel
        return channel.summary() if isinstance(channel, Playback) else None

    def batch_size(self) -> int:
        """How many episodes to play at once. It depends on nothing but the scenario."""
        return max(1, min(MAX_BATCH, BATCH_BYTES // self.make().simulation.bytes_per_episode))

    def __str__(self) -> str:
        return ", ".join([self.env, *(f"{name}={value}" for name, value in self.keywords.items())])
