"""An environment's id and keywords, as one value that can be stored and sent to a worker."""

import copy
import dataclasses
import functools
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import gymnasium
from gymnasium.envs.registration import EnvSpec

from noma_gym import checks
from noma_gym.channels import Playback
from noma_gym.envs import NomaEnv, NomaVectorEnv
from noma_gym.naming import Named, resolve
from noma_gym.power import POWER_RULES
from noma_gym.quantities import assignment
from noma_gym.registration import ENTRY_POINT
from noma_gym.settings import READING_KEYWORDS, merged
from noma_gym.wrappers import DictObservation, ScoreAction, SequentialAction

from .importing import look_in_current_folder, users_module
from .seeds import VALIDATION_START

BATCH_BYTES = 2**28
MAX_BATCH = 250
RESERVED = ("task", "num_envs", "autoreset_mode", "render_mode")

# Our own wrappers only give a slot another shape, so agents that need none of them play without.
VIEWS: dict[str, Any] = {"score": ScoreAction, "sequential": SequentialAction, "named": DictObservation}


class Registration(NamedTuple):
    """What an id stands for, with classes in place of their names, so that a worker needs no registry."""

    spec: EnvSpec  # without wrappers
    wrappers: list[tuple[Any, dict[str, Any]]]
    views: list[str]  # keys of `VIEWS`, which the id puts around `wrappers`
    power_rules: dict[str, Any]


@dataclass(frozen=True)
class Scenario:
    """Its methods raise `ValueError` for anything that a user got wrong."""

    env: str
    keywords: dict[str, Any] = field(default_factory=dict)

    @functools.cached_property
    def registration(self) -> Registration:
        return _registration(self.env)

    @property
    def all_keywords(self) -> dict[str, Any]:
        """Those registered with the id, and over them our own."""
        for reserved in RESERVED:
            if reserved in self.keywords:
                raise ValueError(f"{reserved} is chosen by the command itself. Leave it out of --set.")
        registered = {
            name: value for name, value in self.registration.spec.kwargs.items() if name not in RESERVED
        }
        return merged(registered, self.keywords)

    @property
    def is_wrapped(self) -> bool:
        """Whether the id is more than a task and keywords, so that the native batch cannot play it."""
        return bool(self.registration.wrappers) or self.registration.spec.entry_point != ENTRY_POINT

    def with_keywords(self, **keywords: Any) -> Self:
        return self._with(merged(self.keywords, keywords))

    def make(self, num_envs: int = 1, **view: Any) -> NomaVectorEnv:
        """The native vector environment, without any wrappers. `view` is for its own arguments."""
        spec, keywords = self.registration.spec, self.all_keywords
        task = spec.kwargs.get("task")
        if spec.entry_point != ENTRY_POINT:
            inner: Any = self.make_single().unwrapped
            task, keywords = type(inner.task), inner.keywords
        try:
            envs = NomaVectorEnv(task, num_envs, **view, **keywords)  # type: ignore[arg-type]
        except TypeError as error:
            raise ValueError(str(error)) from error
        if spec.max_episode_steps is not None and spec.max_episode_steps < envs.settings.episode_slots:
            raise ValueError(
                f"{self.env} has max_episode_steps={spec.max_episode_steps}, which would cut its episodes of "
                f"{envs.settings.episode_slots} slots short. Set episode_slots instead."
            )
        return envs

    def make_single(self, views: tuple[str, ...] = (), **view: Any) -> gymnasium.Env[Any, Any]:
        """One environment behind the id's wrappers, and then behind the given `VIEWS`."""
        spec = dataclasses.replace(self.registration.spec, max_episode_steps=None)
        spec.kwargs = {name: value for name, value in spec.kwargs.items() if name == "task"}
        try:
            env = gymnasium.make(spec, disable_env_checker=True, **self.all_keywords, **view)
        except TypeError as error:
            raise ValueError(str(error.__cause__ or error)) from error
        inner = env.unwrapped
        if not isinstance(inner, NomaEnv):
            raise ValueError(f"{self.env} is no noma-gym environment. Build it on one, such as NomaWSR-v0.")
        for name, value in self.keywords.items():
            if hasattr(inner.settings, name) and repr(inner.keywords.get(name)) != repr(value):
                raise ValueError(
                    f"The entry point of {self.env} drops the keyword {name}. Make it pass that on."
                )
        for wrapper, keywords in self.registration.wrappers:
            env = wrapper(env, **copy.deepcopy(keywords))
        for name in views:
            env = VIEWS[name](env)
        return env

    def loaded(self) -> Self:
        """The same scenario with its channel file read, once, so that it needs no disk."""
        if self.all_keywords.get("channels") is None:
            return self
        keywords = {name: value for name, value in self.keywords.items() if name not in READING_KEYWORDS}
        return self._with(keywords | {"channels": self.make().settings.channels})

    @property
    def modules(self) -> list[str]:
        """The modules that define the environment."""
        simulation = self.make().simulation
        parts = simulation.task, simulation.rule, simulation.channel
        classes = [*map(type, parts), *(wrapper for wrapper, _ in self.registration.wrappers)]
        return [
            name for name in (self.env.rpartition(":")[0], *(each.__module__ for each in classes)) if name
        ]

    def channel_summary(self) -> str | None:
        """What was read of the user's own channels, if there are any."""
        channel = self.make().simulation.channel
        return channel.summary() if isinstance(channel, Playback) else None

    def varies(self) -> bool:
        """Whether a wrapper gives each episode keywords of its own."""
        if not self.is_wrapped:
            return False
        env: Any = self.make_single()
        before = env.unwrapped.settings
        env.reset(seed=VALIDATION_START)
        return env.unwrapped.settings is not before

    def batch_size(self) -> int:
        """How many episodes to play at once. It depends on nothing but the scenario."""
        simulation = self.make().simulation
        return max(1, min(MAX_BATCH, BATCH_BYTES // (simulation.size * simulation.bytes_per_episode)))

    def _with(self, keywords: dict[str, Any]) -> Self:
        changed = dataclasses.replace(self, keywords=keywords)
        if "registration" in vars(self):
            vars(changed)["registration"] = self.registration
        return changed

    def __getstate__(self) -> dict[str, Any]:
        rule = self.keywords.get("power_control")
        named = {"power_control": Named(resolve(rule))} if isinstance(rule, str) and ":" in rule else {}
        return {"env": self.env, "keywords": self.keywords | named, "registration": self.registration}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        POWER_RULES.update(self.registration.power_rules)

    def __str__(self) -> str:
        return ", ".join([self.env, *(assignment(*pair) for pair in self.keywords.items())])


def _registration(env: str) -> Registration:
    if not isinstance(env, str):
        raise ValueError(
            f"env={env!r} is no id. Pass a name such as 'NomaWSR-v0', and keywords apart from it."
        )
    module, _, name = env.rpartition(":")
    look_in_current_folder()
    if module:
        users_module(env)
    spec = gymnasium.registry.get(name)
    if spec is None or str(spec.entry_point).startswith("gymnasium."):
        checks.choice(
            "env", name, [key for key, each in gymnasium.registry.items() if each.entry_point == ENTRY_POINT]
        )
    assert spec is not None
    for each in spec.additional_wrappers:
        if each.kwargs is None:
            raise ValueError(
                f"The wrapper {each.name} of {env} does not record its arguments, so it cannot be made "
                "again. Let it inherit from gymnasium.utils.RecordConstructorArgs."
            )
    wrappers = [(resolve(each.entry_point), each.kwargs or {}) for each in spec.additional_wrappers]
    names, views = {wrapper: name for name, wrapper in VIEWS.items()}, []
    while wrappers and wrappers[-1][0] in names:
        views.append(names[wrappers.pop()[0]])
    entry_point = ENTRY_POINT if resolve(spec.entry_point) is NomaEnv else resolve(spec.entry_point)
    kwargs = spec.kwargs | ({"task": Named(resolve(spec.kwargs["task"]))} if "task" in spec.kwargs else {})
    bare = dataclasses.replace(spec, entry_point=entry_point, kwargs=kwargs, additional_wrappers=())
    return Registration(bare, wrappers, views[::-1], dict(POWER_RULES))
