"""Sources for `Agent`'s subclasses, the baselines among them, and for their instances."""

import copy
import inspect
from dataclasses import dataclass
from typing import Any

from noma_gym import InputError
from noma_gym.layout import Layout

from ..agent import Agent, Predictor
from ..baselines import BASELINES, check_can_play
from ..baselines.catalogue import CATALOGUE
from ..scenario.wrapping import Wrapping, wrapping_of
from ..utils.importing import is_ours
from .source import Needs, ObjectSource, Source, with_env
from .views import behind_view


@dataclass
class AgentClass(Source):
    """A subclass takes `Agent`'s arguments, or like any factory the environment."""

    kind: type[Agent]

    @property
    def runs_users_code(self) -> bool:
        return not is_ours(self.kind.__module__)

    def build(self, env: Any, seed: int) -> Predictor:
        kind, wrapping = self.kind, wrapping_of(env)
        first, *others = inspect.signature(kind).parameters.values()
        takes_all = first.kind is first.VAR_POSITIONAL
        if first.name == "env" or not (takes_all or others or first.name == "layout"):
            return with_env(kind(env), env)
        _check_fits(kind, wrapping.without_view())
        agent = kind(wrapping.layout, seed) if takes_all or others else kind(wrapping.layout)
        return behind_view(with_env(agent, env), wrapping)

    def needs(self, layout: Layout) -> Needs:
        return _needs(self.kind, self.kind, layout)


class AgentObject(ObjectSource):
    """An `Agent` that was made for some other environment, whose keywords may differ."""

    def build(self, env: Any, seed: int) -> Predictor:
        wrapping = wrapping_of(env)
        return behind_view(with_env(_moved(self.agent, wrapping.without_view()), env), wrapping)

    def needs(self, layout: Layout) -> Needs:
        return _needs(self.agent, type(self.agent), layout)


def _needs(declaring: Any, kind: type[Agent], layout: Layout) -> Needs:
    """A user's `Agent` may return levels of weight after its users, so it keeps the rule that takes them."""
    return Needs.declared_by(declaring)._replace(
        may_choose_weights=kind not in CATALOGUE.values(), needed_rule=kind.needed_rule(layout.task)
    )


def _moved(agent: Agent, wrapping: Wrapping) -> Agent:
    _check_fits(type(agent), wrapping)
    old, new = (
        dict(each.shapes, **{"the action": each.n_places}) for each in (agent.layout, wrapping.layout)
    )
    if old != new:
        raise InputError(
            f"This {type(agent).__name__} was made for {old}, and the environment has {new}. "
            "Pass its name, class or folder instead, so that it is made anew."
        )
    moved = copy.copy(agent)
    moved.layout = wrapping.layout
    return moved


def _check_fits(kind: type[Agent], wrapping: Wrapping) -> None:
    name = next((repr(name) for name, each in BASELINES.items() if each is kind), kind.__name__)
    wrapping.require_plain(name)
    check_can_play(name, kind, wrapping.layout.task)
