"""`as_agent`: a function, a torch module or another library's policy as an agent."""

import inspect
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from noma_gym import InputError, checks
from noma_gym.layout import Layout

from ..agent import Predictor
from ..scenario.wrapping import wrapping_of
from ..utils.torch_modules import evaluation_mode, is_torch_module, module_of, uncompiled
from .outside.action_forms import ACTION_FORMS, AdaptedAgent
from .outside.stable_baselines import Model, is_model
from .outside.wrappers import warn_of_bypassed_wrappers
from .source import Needs, ObjectSource
from .views import behind_view

METHODS = ("predict", "compute_action")  # Stable-Baselines3's or d3rlpy's, and Tianshou's
KEYWORDS = ("state", "episode_start", "deterministic", "action_masks")
Transform = Callable[[Any], Any] | None


def as_agent(
    model: Any,
    action: str = "users",
    *,
    batched: bool = False,
    transform: Callable[[Any], Any] | None = None,
    per_cell: bool = False,
    masked: bool | None = None,
) -> "Adapted":
    """Any model as an agent for `evaluate` and `make_agent`.

    Args:
        model: a function from the observation to the action, a torch module, an object with `predict`,
            a Tianshou policy or an RLlib `RLModule`. A plain module gets a tensor, in evaluation mode and
            without gradients, and the others a float32 array. A module's method runs in evaluation mode too.
            Whichever of `state`, `episode_start`, `deterministic` and `action_masks` it names among its
            arguments, it gets too. It returns the action, or the pair (action, state).
        action: what it returns. "users" is the environment's own action, or the logits of each of its entries
            in turn. "scores" is that of `ScoreAction`. "sequential" is that of `SequentialAction`, or its
            K + 1 values, and the model then sees that wrapper's observation. "powers" is the action of
            power_control="agent".
        batched: true if it takes observations (batch, size) and returns an action for each. Otherwise it
            gets one observation (size,) at a time.
        transform: a function of the observation, or with `batched` of the batch, whose result the model gets.
            For a Stable-Baselines3 model it replaces the wrappers that the model learned behind.
        per_cell: true if it plays one cell of a network, with that cell's observation and action, as an agent
            of `parallel_env` does. It is then asked for each cell in turn.
        masked: whether a "sequential" model learned with that wrapper's masks. If true, the largest value
            among the allowed choices counts. If false, the model's choice stands even where it is barred.
            With None it stands too, and a barred choice gives a warning.

    Example:
        ```python
        evaluate({"mine": as_agent(network, action="scores", batched=True), "best": "optimal"})
        ```
    """
    checks.choice("action", action, tuple(ACTION_FORMS))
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
    """What `as_agent` returns. Like any factory, it can be called with an environment."""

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
        """A Stable-Baselines3 model is held with the statistics that its wrappers have gathered by now."""
        has_wrappers = is_model(self.agent) and self.transform is None
        return replace(self, agent=Model.of(self.agent) if has_wrappers else self.agent)

    def build(self, env: Any, seed: int) -> Predictor:
        wrapping = wrapping_of(env)
        wrapping.without_view().require_plain(repr(self))
        if isinstance(held := self.current().agent, Model):
            model = held.for_env(env)
            model.check_bounds(wrapping)
            ask = Question(
                model.policy, *(partial(model.converted, kind) for kind in ("observation", "action"))
            )
        else:
            ask = Question(held, self.transform)
        agent = AdaptedAgent(
            wrapping.layout, ask, self.action, self.batched, self.per_cell, self.name, self.masked
        )
        return behind_view(agent, wrapping)

    def needs(self, layout: Layout) -> Needs:
        published = getattr(self.agent, "power_control", None)
        return Needs(self.action == "powers", False, self.action == "users", published)


class Question:
    """Calls a model in the way that its kind expects, and returns its (action, state)."""

    def __init__(self, model: Any, transform: Transform = None, convert_action: Transform = None) -> None:
        self.model, self.transform, self.convert_action = model, transform, convert_action
        self.method = next((name for name in METHODS if hasattr(model, name)), None)
        self.is_module = self.method is None and is_torch_module(model)
        names = _parameter_names(uncompiled(model).forward if self.is_module else self._function())
        passes_on = self.method == "predict" and "**" in names
        self.keywords = [name for name in KEYWORDS if name in names or (passes_on and name != "action_masks")]

    def __call__(self, observations: Any, **offered: Any) -> tuple[Any, Any]:
        inputs = observations if self.transform is None else self.transform(observations)
        keywords = {name: offered[name] for name in self.keywords if name in offered}
        if is_torch_module(self.model):
            answer = self._ask_module(inputs, keywords)
        elif (owner := module_of(self._function())) is not None:
            with evaluation_mode(owner):  # gradients stay on, since a method may optimise as it decides
                answer = self._function()(inputs, **keywords)
        else:
            answer = self._function()(inputs, **keywords)
        is_pair = isinstance(answer, tuple) and len(answer) == 2
        has_state = is_pair and (self.method == "predict" or "state" in self.keywords or answer[1] is None)
        action, state = answer if has_state else (answer, None)
        return action if self.convert_action is None else self.convert_action(action), state

    def _function(self) -> Any:
        return getattr(self.model, self.method) if self.method else self.model

    def _ask_module(self, inputs: Any, keywords: dict[str, Any]) -> Any:
        import torch  # which the model has imported already

        def tensor(values: Any) -> Any:
            if isinstance(values, dict):
                return {name: tensor(each) for name, each in values.items()}
            given = torch.as_tensor(values, device=like.device)
            return given.to(like.dtype) if given.is_floating_point() else given

        held = itertools.chain(self.model.parameters(), self.model.buffers())
        like = next((each for each in held if each.is_floating_point()), torch.zeros(()))
        with evaluation_mode(self.model), torch.no_grad():
            if not self.is_module:
                return self._function()(inputs, **keywords)
            if hasattr(self.model, "forward_inference"):
                return _rllib_action(self.model, tensor(inputs))
            arrays = {"episode_start", "action_masks"} & keywords.keys()
            return self.model(tensor(inputs), **keywords | {name: tensor(keywords[name]) for name in arrays})


def _rllib_action(module: Any, observations: Any) -> Any:
    """The likeliest action of an `RLModule`, for one flat observation or for a batch."""
    is_single = not isinstance(observations, dict) and observations.ndim == 1
    output = module.forward_inference({"obs": observations[None] if is_single else observations})
    if "actions" in output:
        actions = output["actions"]
    else:
        distribution = module.get_inference_action_dist_cls().from_logits(output["action_dist_inputs"])
        actions = distribution.to_deterministic().sample()
    return actions[0] if is_single else actions


def _parameter_names(function: Any) -> list[str]:
    """The names after the first, which takes the observation, and "**" if it takes any keyword."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # compiled code may have no signature
        return []
    return ["**" if each.kind is each.VAR_KEYWORD else each.name for each in parameters[1:]]
