"""An environment's id and keywords, as one value that can be stored and sent to a worker."""

import contextlib
import copy
import dataclasses
import functools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from noma_gym import InputError, checks
from noma_gym.channels import Playback
from noma_gym.channels.playback import instances_of
from noma_gym.envs import NomaEnv, NomaVectorEnv
from noma_gym.registration import ENTRY_POINT
from noma_gym.settings import READING_KEYWORDS, merged
from noma_gym.utils.class_names import Named, resolve
from noma_gym.utils.quantities import assignment
from noma_gym.wrappers import DictObservation, ScoreAction, SequentialAction

from ..utils.importing import look_in_current_folder, users_module
from ..utils.seeds import VALIDATION_START
from ..utils.spelling import argument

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


@dataclass(frozen=True)
class Scenario:
    """Its methods raise `InputError` for anything that a user got wrong."""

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
                raise InputError(f"{reserved} is chosen for you. Leave it out of {argument('keywords')}.")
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
        with _as_input_error():
            envs = NomaVectorEnv(task, num_envs, **view, **keywords)  # type: ignore[arg-type]
        if spec.max_episode_steps is not None and spec.max_episode_steps < envs.settings.episode_slots:
            raise InputError(
                f"{self.env} has max_episode_steps={spec.max_episode_steps}, which would cut its episodes of "
                f"{envs.settings.episode_slots} slots short. Set episode_slots instead."
            )
        return envs

    def make_single(self, views: tuple[str, ...] = (), **view: Any) -> gymnasium.Env[Any, Any]:
        """One environment behind the id's wrappers, and then behind the given `VIEWS`."""
        spec = dataclasses.replace(self.registration.spec, max_episode_steps=None)
        spec.kwargs = {name: value for name, value in spec.kwargs.items() if name == "task"}
        with _as_input_error():
            env = gymnasium.make(spec, disable_env_checker=True, **self.all_keywords, **view)
        inner = env.unwrapped
        if not isinstance(inner, NomaEnv):
            raise InputError(f"{self.env} is no noma-gym environment. Build it on one, such as NomaWSR-v0.")
        for name, value in self.keywords.items():
            if hasattr(inner.settings, name) and repr(inner.keywords.get(name)) != repr(value):
                raise InputError(
                    f"The entry point of {self.env} drops the keyword {name}. Make it pass that on."
                )
        with _as_input_error():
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
    def code_names(self) -> list[str]:
        """The id's module if it has one, and each class of the environment as "module:Class"."""
        simulation = self.make().simulation
        parts = (
            simulation.task,
            simulation.rule,
            simulation.channel,
            simulation.layout.action,
            simulation.link,
        )
        classes = [*map(type, parts), *(wrapper for wrapper, _ in self.registration.wrappers)]
        names = [f"{each.__module__}:{getattr(each, '__qualname__', '')}" for each in classes]
        return [name for name in (self.env.rpartition(":")[0], *names) if name]

    def channel_summary(self) -> str | None:
        """What was read of the user's own channels, if there are any."""
        channel = self.make().simulation.channel
        return channel.summary() if isinstance(channel, Playback) else None

    @functools.cached_property
    def instances(self) -> int | None:
        """How many different episodes the channels hold, if they are played in order; otherwise None."""
        return instances_of(self.make().simulation.channel)

    def warn_of_repeats(self, episodes: int) -> None:
        """Warn if an evaluation of so many episodes would play an instance of the channels twice."""
        if self.instances is not None and episodes > self.instances:
            warnings.warn(
                f"episodes={episodes:,} is more than the {self.instances:,} that the channels hold with "
                "channel_order='in-order', so they are played again from the start. Means may then count "
                "some instances more than others, and the intervals are too narrow. Evaluate with "
                f"{argument('episodes', self.instances)}.",
                stacklevel=2,
            )

    def scattered(self, seed: int) -> int:
        """The seed with which a round of training begins, for its `training_seed`.

        Those rise in even steps, so on channels in order every round could meet the same few instances.
        """
        if self.instances is None:
            return seed
        return (seed << 32) + int(np.random.default_rng(seed).integers(2**32))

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
        """The registration goes along, since a worker may not know the id."""
        return {"env": self.env, "keywords": self.keywords, "registration": self.registration}

    def __str__(self) -> str:
        return ", ".join([self.env, *(assignment(*pair) for pair in self.keywords.items())])


@contextlib.contextmanager
def _as_input_error() -> Iterator[None]:
    """While an environment is made, these errors are how Python and a user's classes refuse a keyword."""
    try:
        yield
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        first = error.__cause__ if isinstance(error, TypeError) else None  # Gymnasium adds all the keywords
        raise InputError(str(first or error)) from error


def _registration(env: str) -> Registration:
    if not isinstance(env, str):
        raise InputError(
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
            raise InputError(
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
    return Registration(bare, wrappers, views[::-1])
