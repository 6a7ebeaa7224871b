"""An environment's id and keywords, as one value that can be stored and sent to a worker."""

import contextlib
import copy
import dataclasses
import functools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import gymnasium
import numpy as np

from noma_gym import InputError
from noma_gym.envs import NomaEnv, NomaVectorEnv
from noma_gym.registration import ENTRY_POINT
from noma_gym.settings import READING_KEYWORDS, Settings, merged
from noma_gym.utils.quantities import assignment
from noma_gym.utils.types import GymEnv, Keywords

from ..utils.seeds import VALIDATION_START
from ..utils.spelling import argument
from .description import Description
from .registration import VIEWS, Registration, registration_of
from .wrapping import layout_of

RESERVED = ("task", "num_envs", "autoreset_mode", "render_mode")


@dataclass(frozen=True)
class Scenario:
    """An environment's id and keywords, from which training and evaluation build their environments.

    A user's mistake in either raises `InputError`, once the scenario is first described or made.
    """

    env: str
    keywords: Keywords = field(default_factory=dict)

    @functools.cached_property
    def registration(self) -> Registration:
        return registration_of(self.env)

    @property
    def all_keywords(self) -> Keywords:
        """The keywords that are registered with the id, overridden by the scenario's own."""
        for reserved in RESERVED:
            if reserved in self.keywords:
                raise InputError(f"{reserved} is chosen for you. Leave it out of {argument('keywords')}.")
        registered = {
            name: value for name, value in self.registration.spec.kwargs.items() if name not in RESERVED
        }
        return merged(registered, self.keywords)

    @property
    def is_wrapped(self) -> bool:
        """Whether the id has wrappers or its own entry point, so that the native batch cannot run it."""
        return bool(self.registration.wrappers) or self.registration.spec.entry_point != ENTRY_POINT

    @functools.cached_property
    def description(self) -> Description:
        """The scenario's parts and sizes. Read these, and make an environment only to run it."""
        return Description(self.make_single())

    @functools.cached_property
    def varies(self) -> bool:
        """Whether a wrapper gives each episode keywords of its own."""
        if not self.is_wrapped:
            return False
        env = self.make_single()
        before = layout_of(env).task
        env.reset(seed=VALIDATION_START)
        return layout_of(env).task is not before

    def with_keywords(self, **keywords: object) -> Self:
        """Return the scenario with these keywords changed."""
        return self._with(merged(self.keywords, keywords)) if keywords else self

    def make(self, num_envs: int = 1, **options: Any) -> NomaVectorEnv:
        """Make the native vector environment, without wrappers. `options` are its own arguments."""
        spec = self.registration.spec
        if spec.entry_point == ENTRY_POINT:
            task, keywords = spec.kwargs["task"], self.all_keywords
        else:
            task, keywords = type(self.description.task), self.description.keywords
        with _as_input_error():
            envs = NomaVectorEnv(task, num_envs, **options, **keywords)
        self._check_episodes_fit(envs.settings)
        return envs

    def make_single(self, views: tuple[str, ...] = (), **options: Any) -> GymEnv:
        """Make one environment behind the id's wrappers, and then behind the given `VIEWS`."""
        spec = dataclasses.replace(self.registration.spec, max_episode_steps=None)
        spec.kwargs = {name: value for name, value in spec.kwargs.items() if name == "task"}
        with _as_input_error():
            env = gymnasium.make(spec, disable_env_checker=True, **self.all_keywords, **options)
        inner = env.unwrapped
        if not isinstance(inner, NomaEnv):
            raise InputError(f"{self.env} is no noma-gym environment. Build it on one, such as NomaWSR-v0.")
        self._check_episodes_fit(inner.settings)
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
        """Return the same scenario with its channel file read, so that it needs no disk."""
        if self.all_keywords.get("channels") is None:
            return self
        keywords = {name: value for name, value in self.keywords.items() if name not in READING_KEYWORDS}
        return self._with(keywords | {"channels": self.description.settings.channels})

    @property
    def code_names(self) -> list[str]:
        """The id's module if it has one, and each class of the environment as "module:Class"."""
        classes = [*self.description.classes, *(wrapper for wrapper, _ in self.registration.wrappers)]
        names = [f"{each.__module__}:{getattr(each, '__qualname__', '')}" for each in classes]
        return [name for name in (self.env.rpartition(":")[0], *names) if name]

    def warn_of_repeats(self, episodes: int) -> None:
        """Warn if an evaluation of so many episodes would run an instance of the channels twice."""
        instances = self.description.instances
        if instances is not None and episodes > instances:
            warnings.warn(
                f"episodes={episodes:,} is more than the {instances:,} that the channels hold with "
                "channel_order='in-order', so they are run again from the start. Means may then count "
                "some instances more than others, and the intervals are too narrow. Evaluate with "
                f"{argument('episodes', instances)}.",
                stacklevel=2,
            )

    def episode_seed(self, training_seed: int) -> int:
        """Return the seed of the first episode in the round of training that has this `training_seed`.

        Training seeds rise in even steps. On channels that run in order, every round could then meet the
        same few instances, so there the seed gets random low bits.
        """
        if self.description.instances is None:
            return training_seed
        return (training_seed << 32) + int(np.random.default_rng(training_seed).integers(2**32))

    def _check_episodes_fit(self, settings: Settings) -> None:
        most = self.registration.spec.max_episode_steps
        if most is not None and most < settings.episode_slots:
            raise InputError(
                f"{self.env} has max_episode_steps={most}, which would cut its episodes of "
                f"{settings.episode_slots} slots short. Set episode_slots instead."
            )

    def _with(self, keywords: Keywords) -> Self:
        changed = dataclasses.replace(self, keywords=keywords)
        if "registration" in vars(self):
            vars(changed)["registration"] = self.registration
        return changed

    def __getstate__(self) -> dict[str, object]:
        """Pickle the registration too, since a worker may not know the id."""
        return {"env": self.env, "keywords": self.keywords, "registration": self.registration}

    def __str__(self) -> str:
        return ", ".join([self.env, *(assignment(*pair) for pair in self.keywords.items())])


@contextlib.contextmanager
def _as_input_error() -> Iterator[None]:
    """Raise `InputError` for the errors by which Python and a user's classes refuse a keyword."""
    try:
        yield
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        first = error.__cause__ if isinstance(error, TypeError) else None  # Gymnasium adds all the keywords
        raise InputError(str(first or error)) from error
