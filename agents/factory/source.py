"""What every kind of agent source provides."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import gymnasium

from noma_gym.actions import Powers, UsersAndWeights
from noma_gym.layout import Layout

from ..agent import Predictor
from .outside.stable_baselines import LIBRARIES, is_model


class Needs(NamedTuple):
    """What an agent's action says about the power rule that it must play with."""

    chooses_powers: bool | None = None  # None if it takes the environment's action, whichever that is
    chooses_weights: bool = False  # true if it needs the action of power_control="weighted"
    may_choose_weights: bool = False  # true if it can use that action, though it does not need it
    power_control: Any = None  # the rule that it was published with, if that is not the task's own
    needed_rule: str | None = None  # the rule without which it cannot play, whichever was asked for

    @classmethod
    def declared_by(cls, thing: Any) -> "Needs":
        """The needs that a class, a function or an object states in its attributes."""
        action_type = getattr(thing, "action_type", None)
        return cls(
            action_type is Powers or getattr(thing, "chooses_powers", None),
            action_type is UsersAndWeights or bool(getattr(thing, "chooses_weights", False)),
            power_control=getattr(thing, "power_control", None),
        )


class Source(ABC):
    """A name, a folder, a class, a factory or a model, from which an agent is built for any environment."""

    @property
    def runs_users_code(self) -> bool:
        """Whether its agent may decide by code from outside the package, and so remember its calls."""
        return True

    @abstractmethod
    def build(self, env: Any, seed: int) -> Predictor:
        """The agent for `env`. It raises `InputError` if the agent cannot play there."""

    @abstractmethod
    def needs(self, layout: Layout) -> Needs:
        """What the agent asks of the power rule, in the task of `layout`."""

    def current(self) -> "Source":
        """The source for one evaluation, which plays the agent as it is now and leaves this source alone."""
        return self

    def take(self) -> "Source":
        """The source for one play, whose agent remembers nothing of the plays taken before it."""
        return self


@dataclass
class ObjectSource(Source):
    """A source that holds a user's object, which may change as it plays."""

    agent: Any

    def current(self) -> Source:
        return copy.copy(self)

    def take(self) -> Source:
        """The first play gets the user's own object, and each later one a copy of it from before that."""
        taken = copy.copy(self)
        self.agent = copy_of_agent(self.agent)
        return taken


def without_shared_objects(sources: Iterable[Any]) -> list[Any]:
    """The `sources`, in which one that holds the object of an earlier one holds a copy of it instead."""
    apart, seen = [], set()
    for source in sources:
        if isinstance(source, ObjectSource):
            owner = getattr(source.agent, "__self__", source.agent)
            if id(owner) in seen:
                source = replace(source, agent=copy_of_agent(source.agent))
            seen.add(id(owner))
        apart.append(source)
    return apart


def holds_no_memory(part: Any) -> bool:
    """Whether this part of an agent is large, and is not where the agent would remember its episodes."""
    return isinstance(part, Layout | gymnasium.Env | gymnasium.vector.VectorEnv) or (
        is_model(part) and type(part).__module__.startswith(LIBRARIES)
    )


def copy_of_agent(agent: Any) -> Any:
    """A deep copy that shares what `holds_no_memory`; or the agent itself, if it cannot be copied."""
    try:
        parts = (getattr(agent, "__self__", agent), *getattr(agent, "__dict__", {}).values())
        return copy.deepcopy(agent, {id(each): each for each in parts if holds_no_memory(each)})
    except Exception:  # it holds a file or a lock, say
        return agent


def with_env(agent: Any, env: Any) -> Any:
    """`agent` itself, which now holds `env` if it reads the true state."""
    if getattr(agent, "reads_true_state", False):
        agent.env = env
    return agent
