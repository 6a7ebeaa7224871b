"""Turns any Stable-Baselines3 model into an agent, whichever wrappers it was trained with."""

import inspect
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from gymnasium import spaces

from noma_gym import InputError
from noma_gym.actions import Powers, UsersAndWeights
from noma_gym.layout import CHANNEL_LIMIT, Layout
from noma_gym.utils.types import Array, Bools, GymSpace
from noma_gym.wrappers.dict_observation import named_parts, named_space
from noma_gym.wrappers.score_action import score_space
from noma_gym.wrappers.sequential_action import sequential_spaces

from ...scenario.variants import layout_with
from ...scenario.wrapping import (
    Wrapping,
    conversions_of,
    is_reachable,
    layers_of,
    layout_of,
    sets_weights,
)
from ...utils.torch_modules import uncompiled
from .action_forms import Interface
from .model_agent import AskModel, ModelAgent
from .wrappers import Converter, converters_of, still_needed, warn_of_lost_statistics, was_normalised

LIBRARIES = ("stable_baselines3.", "sb3_contrib.", "sbx.")
LOST_WRAPPER = (
    "Load it with env= the wrapped environment that it learned in, with any statistics that its wrappers "
    "gathered, and pass the loaded model."
)
PAIRS_PER_PASS = 2**18  # bounds the memory of one forward pass


class Model(NamedTuple):
    """The parts of a model that evaluation needs, without its environments and buffers."""

    policy: Any  # has `predict`, `observation_space` and `action_space`
    converters: tuple[Converter, ...] = ()  # the wrappers that it learned behind, from the inside out
    chooses_powers: bool | None = None  # None if its spaces leave that open
    only_users: bool = False  # true if it is known to name users where the action is another
    may_need_masks: bool = False  # true if we did not train it, so that it may have learned with masks

    @classmethod
    def of(cls, model: object, statistics: object = None) -> Self:
        """Build it from an algorithm or a policy. `statistics` is its `VecNormalize`, if it has lost that."""
        model = uncompiled(model)
        envs = model.get_env() if hasattr(model, "get_env") else None
        steps = getattr(model, "num_timesteps", 0) // (getattr(model, "n_envs", None) or 1)
        converters = converters_of(envs, statistics, steps)
        if statistics is None and getattr(model, "get_vec_normalize_env", lambda: None)() is None:
            who = f"This {type(model).__name__} model"
            converts = any(each.kind == "observation" for each in converters)
            if not converts and was_normalised(getattr(model, "_last_obs", None), model.observation_space):
                raise InputError(
                    f"{who} learned from normalised observations, but has lost their statistics. Pass the "
                    "pair (model, its VecNormalize), or load it with env= the wrapped environment that it "
                    "learned in."
                )
            warn_of_lost_statistics(who, vars(model))
        own_predict = type(model).predict.__module__.startswith(LIBRARIES)
        policy = uncompiled(getattr(model, "policy", model)) if own_predict else model
        chooses_powers = getattr(policy, "chooses_powers", _asks_for_powers(envs))
        return cls(policy, converters, chooses_powers, may_need_masks=True)

    def space(self, kind: str) -> Any:
        """Return the "observation" or the "action" space on the environment's side of the converters."""
        inner = (each.inner_space for each in self.converters if each.kind == kind and each.convert)
        return next(inner, getattr(self.policy, f"{kind}_space"))

    def converted(self, kind: str, values: object) -> Any:
        """Convert observations for the policy, or actions for the environment, as `kind` says."""
        for each in self.converters if kind == "observation" else self.converters[::-1]:
            if each.kind == kind and each.convert:
                values = each.convert(values)
        return values

    def for_env(self, env: object) -> Self:
        """Return the model with only the converters that `env` lacks. Raise if one cannot be applied."""
        return self._replace(converters=still_needed(self.converters, conversions_of(env)))

    def check_bounds(self, wrapping: Wrapping) -> None:
        """Raise if the bounds of its spaces show that it was trained with a wrapper that is now missing."""
        observation, action = self.space("observation"), self.space("action")
        box = observation.get("channel") if isinstance(observation, spaces.Dict) else observation
        is_plain = wrapping.view or not wrapping.changes_observation
        if (
            is_plain
            and isinstance(box, spaces.Box)
            and (box.low.flat[0], box.high.flat[0]) != (0, CHANNEL_LIMIT)
        ):
            raise InputError(
                f"This model learned from channel values in [{box.low.flat[0]:g}, {box.high.flat[0]:g}], not "
                f"[0, {CHANNEL_LIMIT:g}], so behind a wrapper such as RescaleObservation or "
                f"NormalizeObservation, which it has lost. {LOST_WRAPPER}"
            )
        only_ranks = wrapping.layout.n_cells == 1 and not isinstance(
            wrapping.layout.action_space(), spaces.Box
        )
        if isinstance(action, spaces.Box) and not only_ranks and action != wrapping.action_space:
            low, high = action.low.min(), action.high.max()
            if (low, high) != (-1, 1):
                raise InputError(
                    f"This model gives actions in [{low:g}, {high:g}], not [-1, 1], so it learned behind a "
                    f"wrapper such as RescaleAction, which it has lost. {LOST_WRAPPER}"
                )


def is_model(thing: object) -> bool:
    """Tell whether this is an algorithm or a policy of Stable-Baselines3 or of a library built on it."""
    kind = type(uncompiled(thing))
    return any(base.__module__.startswith(LIBRARIES) for base in kind.__mro__) and hasattr(kind, "predict")


def _asks_for_powers(envs: Any) -> bool | None:
    """Tell whether a model's environment takes powers as its action, or return None if that is unknown."""
    *_, innermost = (None, *layers_of(envs))
    try:
        return (
            isinstance(layout_of(innermost).action, Powers) if innermost and is_reachable(innermost) else None
        )
    except (TypeError, AttributeError):  # it is not ours, or it does not forward attributes
        return None


@dataclass
class _PolicyCall:
    """Calls a policy, and applies the wrappers that it was trained with."""

    model: Model
    named_layout: Layout | None  # set if the policy takes the parts of `DictObservation`
    takes_masks: bool

    def __call__(
        self,
        inputs: Any,
        state: Any,
        episode_start: Any,
        deterministic: bool,
        action_masks: Bools | None = None,
    ) -> tuple[Array, Any]:
        inputs = named_parts(self.named_layout, inputs) if self.named_layout else inputs
        masks = {"action_masks": action_masks} if self.takes_masks and action_masks is not None else {}
        inputs = self.model.converted("observation", inputs)
        actions, state = self.model.policy.predict(inputs, state, episode_start, deterministic, **masks)
        return self.model.converted("action", actions), state


def agent_of(model: Model, wrapping: Wrapping) -> ModelAgent:
    """Return `model` as an agent for an environment."""
    return ModelAgent(wrapping.layout, *connect(model, wrapping))


def connect(model: Model, wrapping: Wrapping) -> tuple[AskModel, Interface]:
    """Work out from a model's spaces how to call it in an environment, or raise `InputError` if it cannot."""
    observation, action, policy = model.space("observation"), model.space("action"), model.policy
    layout, seen = _observed_part(wrapping, observation)
    cells = layout.n_cells if seen.observation_space.shape == (layout.observation_size,) else 1
    if model.chooses_powers:
        Powers.require(layout.action, "This model")
    if sets_weights(action, layout) and not (wrapping.changer or layout.task.action_type):
        UsersAndWeights.require(layout.action, "This model")
    asks_for_powers = isinstance(layout.action, Powers)
    chooses_powers = asks_for_powers and isinstance(action, spaces.Box) and model.chooses_powers is not False
    same_action = (
        _same_space(action, seen.action_space) and not model.only_users and chooses_powers == asks_for_powers
    )
    same_observation = _same_space(observation, seen.observation_space)
    is_named = layout.n_cells == 1 and not same_observation and _same_space(observation, named_space(layout))
    if same_action:
        form: str | None = "sequential" if wrapping.view == "sequential" else "unchanged"
    else:
        form = _other_form(layout, cells, observation, action)
    if form is None or not (same_observation or is_named or (form == "sequential" and not same_action)):
        raise InputError(
            f"The model takes {_brief(observation)} and gives {_brief(action)}, but this environment has "
            f"{_brief(seen.observation_space)} and {_brief(seen.action_space)}. Use the task, n_users, "
            "n_subcarriers and max_multiplexed that it was trained with."
        )
    if not same_observation or (not same_action and wrapping.changes_action):
        wrapping.require_plain("this model")
    rows = max(1, PAIRS_PER_PASS // (layout.n_users * layout.n_subcarriers))
    interface = Interface(
        f"This {type(policy).__name__}",
        layout,
        form,
        cells,
        batched=True,
        masked=None if model.may_need_masks else False,
        action_type=layout.task.action_type if same_action else None,
        chooses_powers=chooses_powers,
        runs_users_code=not type(policy).predict.__module__.startswith((*LIBRARIES, "noma_agents.")),
        is_behind_wrappers=wrapping.changer is not None,
        largest_batch=None if hasattr(policy, "lstm_actor") else rows,
    )
    takes_masks = "action_masks" in inspect.signature(policy.predict).parameters
    return _PolicyCall(model, layout if is_named else None, takes_masks), interface


def _other_form(layout: Layout, cells: int, observation: GymSpace, action: GymSpace) -> str | None:
    """Name the form of an action that is not the environment's own, or return None if it has none."""
    if layout.n_cells == 1 and all(map(_same_space, (observation, action), sequential_spaces(layout))):
        return "sequential"
    if _same_space(action, score_space(layout, cells)):
        return "scores"
    users = spaces.MultiDiscrete(np.full(layout.n_places, layout.n_users + 1))
    return "unchanged" if _same_space(action, users) else None


def _observed_part(wrapping: Wrapping, observation: GymSpace) -> tuple[Layout, Wrapping]:
    """Return the layout and the spaces that match a model's `observation` space.

    In a network, a model may take the whole observation, one cell's part of it, or the observation of a
    single cell that has no neighbours. With csi_history, it may take fewer reports than there are.
    """
    layout = wrapping.layout
    if layout.n_history and not wrapping.changer and len(observation.shape or ()) == 1:
        unread = layout.observation_size - spaces.flatdim(observation)
        fewer, rest = divmod(unread, layout.n_users * layout.n_subcarriers)
        if 0 < fewer <= layout.n_history and not rest:
            layout = layout_with(layout.task, csi_history=layout.n_history + 1 - fewer)
            return layout, wrapping._replace(observation_space=layout.observation_space())
    if layout.n_cells == 1 or wrapping.changer or observation.shape == (layout.observation_size,):
        return layout, wrapping
    layout = layout if observation.shape == (layout.cell_observation_size,) else layout.cell
    return layout, wrapping._replace(
        observation_space=layout.cell_observation_space(), action_space=layout.cell_action_space()
    )


def _same_space(one: GymSpace, other: GymSpace) -> bool:
    """Tell whether two spaces are equal, ignoring the bounds of a `Box`, which depend on the keywords."""
    if isinstance(one, spaces.Dict) and isinstance(other, spaces.Dict):
        return one.keys() == other.keys() and all(_same_space(one[name], other[name]) for name in one)
    return bool(
        one.shape == other.shape
        if isinstance(one, spaces.Box) and isinstance(other, spaces.Box)
        else one == other
    )


def _brief(space: GymSpace) -> str:
    if isinstance(space, spaces.MultiDiscrete):
        return f"{space.nvec.size} choices of {space.nvec.max()}"
    if isinstance(space, spaces.Dict):
        return f"a Dict of { ({name: each.shape for name, each in space.items()}) }"
    return f"a Box {space.shape}" if isinstance(space, spaces.Box) else str(space)
