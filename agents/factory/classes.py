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
from ..baselines.local_search import LocalSearch
from ..baselines.planned_rates import Olla
from ..scenario.wrapping import Wrapping, wrapping_of
from ..utils.importing import is_ours
from .source import Needs, ObjectSource, Source, with_env
from .views import behind_view


@dataclass
class AgentClass(Source):
    """A subclass of `Agent`, which is made from the layout and the seed.

    One whose constructor asks for the environment instead gets that, as any factory does.
    """

    kind: type[Agent]

    @property
    def runs_users_code(self) -> bool:
        return not is_ours(self.kind.__module__)

    @property
    def needs_own_env(self) -> bool:
        return self.runs_users_code or self.kind.reads_true_state

    def build(self, env: Any, seed: int) -> Predictor:
        first, *others = inspect.signature(self.kind).parameters.values()
        if first.name == "env" or ("env" in first.name and not others):
            return with_env(self.kind(env), env)
        try:
            return self._from_layout(env, seed)
        except (AttributeError, InputError) as error:
            if others or first.name == "layout" or first.kind is first.VAR_POSITIONAL:
                raise
            try:  # its one argument may be the environment, under any name
                return with_env(self.kind(env), env)
            except (AttributeError, InputError):
                raise error from None

    def _from_layout(self, env: Any, seed: int) -> Predictor:
        wrapping, signature = wrapping_of(env), inspect.signature(self.kind)
        _check_fits(self.kind, wrapping.without_view())
        try:
            signature.bind(wrapping.layout, seed)
        except TypeError:
            agent = self.kind(wrapping.layout, **({"seed": seed} if "seed" in signature.parameters else {}))
        else:
            agent = self.kind(wrapping.layout, seed)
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


def _needs(declaring: Agent | type[Agent], kind: type[Agent], layout: Layout) -> Needs:
    """Read an agent's needs. A search, and a user's `Agent`, may set weights if the action has them."""
    may_choose_weights = kind is LocalSearch or kind not in CATALOGUE.values()
    return Needs.declared_by(declaring)._replace(
        may_choose_weights=may_choose_weights,
        needed_rule=kind.needed_rule(layout.task),
        own_keywords=kind.own_keywords if issubclass(kind, Olla) else None,
    )


def _moved(agent: Agent, wrapping: Wrapping) -> Agent:
    """Copy an agent, and give the copy the layout of another environment of the same sizes."""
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
