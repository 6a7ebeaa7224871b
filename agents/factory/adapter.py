"""Defines `as_agent`, which turns a function, a torch module or another library's policy into an agent."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from noma_gym import InputError, checks
from noma_gym.actions import Powers
from noma_gym.layout import Layout

from ..agent import Predictor
from ..scenario.wrapping import wrapping_of
from ..utils.torch_modules import uncompiled
from .outside.action_forms import ACTIONS, Interface
from .outside.model_agent import ModelAgent
from .outside.questions import METHODS, ModelCall, Transform
from .outside.stable_baselines import Model, is_model
from .outside.wrappers import warn_of_bypassed_wrappers
from .source import Needs, ObjectSource
from .views import behind_view


def as_agent(
    model: object,
    action: str = "users",
    *,
    batched: bool = False,
    transform: Callable[[Any], Any] | None = None,
    per_cell: bool = False,
    masked: bool | None = None,
) -> "Adapted":
    """Wrap any model as an agent for `evaluate` and `make_agent`.

    Args:
        model: a function from the observation to the action, a torch module, an object with `predict`,
            a Tianshou policy or an RLlib `RLModule`. A plain module gets a tensor, in evaluation mode and
            without gradients, and the others a float32 array. A module's method runs in evaluation mode too.
            It also gets `state`, `episode_start`, `deterministic` and `action_masks`, if it has parameters
            of those names. It returns the action, or the pair (action, state).
        action: what it returns. "users" is the environment's own action, or the logits of each of its entries
            in turn. "scores" is the action of `ScoreAction`. "sequential" is the action of
            `SequentialAction`, or its K + 1 values, and the model then sees that wrapper's observation.
            "powers" is the action of power_control="agent".
        batched: true if it takes observations (batch, size) and returns an action for each. Otherwise it
            gets one observation (size,) at a time.
        transform: a function of the observation, or with `batched` of the batch, whose result the model gets.
            For a Stable-Baselines3 model it replaces the wrappers that the model learned behind.
        per_cell: true if it controls one cell of a network, with that cell's observation and action, as an
            agent of `parallel_env` does. It is then asked for each cell in turn.
        masked: whether a "sequential" model learned with that wrapper's masks. If true, the largest value
            among the allowed choices counts. If false, the model's choice stands even where it is barred.
            With None it stands too, and a barred choice gives a warning.

    Example:
        ```python
        evaluate({"mine": as_agent(network, action="scores", batched=True), "best": "optimal"})
        ```
    """
    checks.choice("action", action, ACTIONS)
    for name, value in (("batched", batched), ("per_cell", per_cell), ("masked", masked)):
        if not (isinstance(value, bool) or (name == "masked" and value is None)):
            raise InputError(f"{name}={value!r} is neither True nor False. Pass one of those.")
    if masked is not None and action != "sequential":
        raise InputError(
            f"masked={masked} does nothing with action={action!r}. Pass action='sequential' too."
        )
    if not (transform is None or callable(transform)):
        raise InputError(f"transform={transform!r} is no function. Pass a function of the observation.")
    if isinstance(model, type):
        raise InputError(f"as_agent got the class {model.__name__}. Pass an instance of it.")
    if not (callable(model) or any(hasattr(model, name) for name in METHODS)):
        raise InputError(
            f"as_agent cannot call {model!r}. Pass a function of the observation, a torch module or an "
            "object with predict. A name or a path goes to evaluate as it is."
        )
    name = str(getattr(model, "__name__", type(uncompiled(model)).__name__))
    if is_model(owner := getattr(model, "__self__", model)) and (transform is not None or owner is not model):
        warn_of_bypassed_wrappers(owner)
    return Adapted(model, name, action, batched, transform, per_cell, masked)


@dataclass(eq=False, repr=False)
class Adapted(ObjectSource):
    """The result of `as_agent`. Like any factory, it can be called with an environment."""

    name: str
    action: str
    batched: bool
    transform: Transform
    per_cell: bool
    masked: bool | None

    @property
    def __name__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"as_agent({self.name}, action={self.action!r})"

    def __call__(self, env: Any) -> Predictor:
        return self.build(env.unwrapped.env if hasattr(env, "possible_agents") else env, 0)

    def current(self) -> "Adapted":
        """Return a copy in which a Stable-Baselines3 model has its wrappers' current statistics."""
        has_wrappers = is_model(self.agent) and self.transform is None
        return replace(self, agent=Model.of(self.agent) if has_wrappers else self.agent)

    def build(self, env: object, seed: int) -> Predictor:
        wrapping = wrapping_of(env)
        wrapping.without_view().require_plain(repr(self))
        if isinstance(source_model := self.current().agent, Model):
            model = source_model.for_env(env)
            model.check_bounds(wrapping)
            ask = ModelCall(
                model.policy, *(partial(model.converted, kind) for kind in ("observation", "action"))
            )
        else:
            ask = ModelCall(source_model, self.transform)
        return behind_view(ModelAgent(wrapping.layout, ask, self._interface(wrapping.layout)), wrapping)

    def _interface(self, layout: Layout) -> Interface:
        cells, chooses_powers = 1 if self.per_cell else layout.n_cells, self.action == "powers"
        if chooses_powers:
            Powers.require(layout.action, self.name)
        if self.action == "sequential" and cells > 1:
            raise InputError(
                f"action='sequential' fills one cell, and this network has {cells}. Pass per_cell=True."
            )
        own_type = layout.task.action_type if self.action == "users" else None
        form = "own" if own_type else self.action
        return Interface(self.name, layout, form, cells, self.batched, self.masked, own_type, chooses_powers)

    def needs(self, layout: Layout) -> Needs:
        published = getattr(self.agent, "power_control", None)
        return Needs(self.action == "powers", False, self.action == "users", published)
