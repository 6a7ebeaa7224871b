"""`Source`, the one type in which an agent travels, and what every kind of source provides."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import gymnasium

from noma_gym.actions import Powers, UsersAndWeights
from noma_gym.layout import Layout
from noma_gym.settings import Settings
from noma_gym.tasks import Task
from noma_gym.utils.class_names import Named
from noma_gym.utils.types import Keywords

from ..agent import Predictor
from ..policies.weights import Weights
from ..scenario.points import Point
from .outside.stable_baselines import LIBRARIES, is_model


class Needs(NamedTuple):
    """What an agent's action says about the power rule that it must run with."""

    chooses_powers: bool | None = None  # None if it takes the environment's action, whichever that is
    chooses_weights: bool = False  # true if it needs the action of power_control="weighted"
    may_choose_weights: bool = False  # true if it can use that action, though it does not need it
    power_control: Any = None  # the rule that it was published with, if that is not the task's own
    needed_rule: str | None = None  # the rule without which it cannot run, whichever was asked for
    own_keywords: Callable[[Task, Keywords], Keywords] | None = None  # gives the link that it brings

    @classmethod
    def declared_by(cls, thing: object) -> "Needs":
        """Read the needs that a class, a function or an object states in its attributes."""
        action_type = getattr(thing, "action_type", None)
        return cls(
            action_type is Powers or getattr(thing, "chooses_powers", None),
            action_type is UsersAndWeights or bool(getattr(thing, "chooses_weights", False)),
            power_control=getattr(thing, "power_control", None),
        )


class Source(ABC):
    """A name, a folder, a class, a factory or a model, from which an agent is built for any environment.

    Attributes:
        stored_name: The name or path by which a stored plan finds it again. An object has none.
        baseline: Its key in `BASELINES`, if it is a baseline.
        file: The file from which it was read, if any.
    """

    stored_name: str | None = None
    baseline: str | None = None
    file: Path | None = None

    @abstractmethod
    def build(self, env: Any, seed: int) -> Predictor:
        """Build the agent for `env`, or raise `InputError` if it cannot run there."""

    @abstractmethod
    def needs(self, layout: Layout) -> Needs:
        """Say what the agent asks of the power rule, in the task of `layout`."""

    @property
    def runs_users_code(self) -> bool:
        """Whether its agent may decide by code from outside the package, and so remember its calls."""
        return True

    @property
    def needs_own_env(self) -> bool:
        """Whether its agent may keep the environment that it is built for, and read or change it."""
        return self.runs_users_code

    @property
    def runs(self) -> list[Weights]:
        """The weights of the training runs that it was read from."""
        return []

    @property
    def points(self) -> list[Point]:
        """The points of the sweep that it was trained on, if it has a run for each."""
        return []

    def named_classes(self) -> list[Named]:
        """List the classes that a worker looks up by name to build the agent."""
        return [each for run in self.runs for each in run.design.named_classes()]

    def at(self, settings: Settings, keywords: Mapping[str, Any] | None = None) -> "Source":
        """Return the source for one point of a sweep, which has these settings and keywords."""
        return self

    def current(self) -> "Source":
        """Return the source for one evaluation, which runs the agent as it is now and leaves it alone."""
        return self

    def take(self) -> "Source":
        """Return the source for one job, whose agent remembers nothing of the jobs before it."""
        return self

    def named(self, stored_name: str | None, baseline: str | None, file: Path | None) -> Self:
        """Return a copy that has these attributes."""
        named = copy.copy(self)
        named.stored_name, named.baseline, named.file = stored_name, baseline, file
        return named


@dataclass
class ObjectSource(Source):
    """A source that holds a user's object, which may change as it runs."""

    agent: Any

    def named_classes(self) -> list[Named]:
        weights = getattr(self.agent, "weights", None)  # of a trained agent, which a worker may build anew
        return weights.design.named_classes() if isinstance(weights, Weights) else []

    def current(self) -> Source:
        return copy.copy(self)

    def take(self) -> Source:
        """Give the first job the user's own object, and each later one a copy of it from before that."""
        taken = copy.copy(self)
        self.agent = copy_of_agent(self.agent)
        return taken


def without_shared_objects(sources: Mapping[str, Source]) -> dict[str, Source]:
    """Copy any agent object that is listed twice, so that the two entries share no state."""
    apart, seen = dict(sources), set()
    for label, source in sources.items():
        if isinstance(source, ObjectSource):
            owner = getattr(source.agent, "__self__", source.agent)
            if id(owner) in seen:
                apart[label] = second = copy.copy(source)
                second.agent = copy_of_agent(source.agent)
            seen.add(id(owner))
    return apart


def holds_no_memory(part: object) -> bool:
    """Tell whether this part of an agent is large, and is not where the agent would remember its episodes."""
    return isinstance(part, Layout | gymnasium.Env | gymnasium.vector.VectorEnv) or (
        is_model(part) and type(part).__module__.startswith(LIBRARIES)
    )


def copy_of_agent(agent: Any) -> Any:
    """Copy an agent deeply, except for the parts that hold no memory. If that fails, return the agent."""
    try:
        parts = (getattr(agent, "__self__", agent), *getattr(agent, "__dict__", {}).values())
        return copy.deepcopy(agent, {id(each): each for each in parts if holds_no_memory(each)})
    except Exception:  # it holds a file or a lock, say
        return agent


def with_env(agent: Any, env: Any) -> Any:
    """Give `env` to an agent that reads the true state, and return the agent."""
    if getattr(agent, "reads_true_state", False):
        agent.env = env
    return agent
