"""Any Stable-Baselines3 model as an agent, whichever wrappers it learned behind."""

import inspect
from typing import Any, NamedTuple, Self

import numpy as np
from gymnasium import spaces

from noma_gym import InputError
from noma_gym.actions import Powers, UsersAndWeights
from noma_gym.kernels import Array, Floats
from noma_gym.layout import CHANNEL_LIMIT, Layout
from noma_gym.wrappers.dict_observation import named_parts, named_space
from noma_gym.wrappers.score_action import score_space, top_users
from noma_gym.wrappers.sequential_action import PartialChoice, sequential_spaces

from ...agent import Agent
from ...scenario.wrapping import (
    Wrapping,
    conversions_of,
    is_reachable,
    layers_of,
    layout_of,
    sets_weights,
)
from ...utils.torch_modules import uncompiled
from .masks import breaks_masks, masks_in, warn_of_barred_choice
from .wrappers import Converter, converters_of, still_needed, warn_of_lost_statistics, was_normalised

LIBRARIES = ("stable_baselines3.", "sb3_contrib.", "sbx.")
LOST_WRAPPER = (
    "Load it with env= the wrapped environment that it learned in, with any statistics that its wrappers "
    "gathered, and pass the loaded model."
)
PAIRS_PER_PASS = 2**18  # bounds the memory of one forward pass


class Model(NamedTuple):
    """What it takes to play a model, without its environments and buffers."""

    policy: Any  # has `predict`, `observation_space` and `action_space`
    converters: tuple[Converter, ...] = ()  # the wrappers that it learned behind, from the inside out
    chooses_powers: bool | None = None  # None if its spaces leave that open
    only_users: bool = False  # true if it is known to name users where the action is another
    may_need_masks: bool = False  # true if we did not train it, so that it may have learned with masks

    @classmethod
    def of(cls, model: Any, statistics: Any = None) -> Self:
        """From an algorithm or a policy. `statistics` is a `VecNormalize`, if the model has lost its own."""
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
        """Its "observation" or its "action" space, as seen from inside its converters."""
        inner = (each.inner_space for each in self.converters if each.kind == kind and each.convert)
        return next(inner, getattr(self.policy, f"{kind}_space"))

    def converted(self, kind: str, values: Any) -> Any:
        """Observations as the policy takes them, or its actions as the environment takes them."""
        for each in self.converters if kind == "observation" else self.converters[::-1]:
            if each.kind == kind and each.convert:
                values = each.convert(values)
        return values

    def for_env(self, env: Any) -> Self:
        """The model with only those converters that `env` lacks. It raises if one cannot be applied."""
        return self._replace(converters=still_needed(self.converters, conversions_of(env)))

    def check_bounds(self, wrapping: Wrapping) -> None:
        """Raise if the bounds of its spaces show a wrapper that is no longer there to be applied."""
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


def is_model(thing: Any) -> bool:
    """Whether this is an algorithm or a policy of Stable-Baselines3, or of a library that builds on it."""
    kind = type(uncompiled(thing))
    return any(base.__module__.startswith(LIBRARIES) for base in kind.__mro__) and hasattr(kind, "predict")


def _asks_for_powers(envs: Any) -> bool | None:
    """Whether a model's environment asks for powers; None if it has none that can say."""
    *_, innermost = (None, *layers_of(envs))
    try:
        return (
            isinstance(layout_of(innermost).action, Powers) if innermost and is_reachable(innermost) else None
        )
    except (TypeError, AttributeError):  # it is not ours, or it does not pass questions on
        return None


class ModelAgent(Agent):
    """It takes the environment's observation and returns its action, converting as the model's spaces ask."""

    batched = True

    def __init__(self, wrapping: Wrapping, model: Model) -> None:
        super().__init__(wrapping.layout)
        self.model, self._unchecked = model, wrapping.changer is not None
        observation, action = model.space("observation"), model.space("action")
        self._part, wrapping = _part_seen(wrapping, observation)
        layout, self._row_shape = self._part, wrapping.observation_space.shape
        cells = layout.n_cells if self._row_shape == (layout.observation_size,) else 1
        asks_for_powers = isinstance(layout.action, Powers)
        self.chooses_powers = (
            asks_for_powers and isinstance(action, spaces.Box) and model.chooses_powers is not False
        )
        if model.chooses_powers:
            Powers.require(layout.action, "This model")
        own_type = layout.task.action_type
        if sets_weights(action, layout) and not (self._unchecked or own_type):
            UsersAndWeights.require(layout.action, "This model")
        users = spaces.MultiDiscrete(np.full(layout.n_places, layout.n_users + 1))
        same_action = _alike(action, wrapping.action_space) and not model.only_users
        same_action = same_action and (self.chooses_powers or not asks_for_powers)
        self.action_type = own_type if same_action else None
        self._scores = not same_action and _alike(action, score_space(layout, cells))
        self._in_turn = (
            layout.n_cells == 1
            and not same_action
            and all(map(_alike, (observation, action), sequential_spaces(layout)))
        )
        same_observation = _alike(observation, wrapping.observation_space)
        self._named = (
            layout.n_cells == 1 and not same_observation and _alike(observation, named_space(layout))
        )
        if not self._in_turn and not (
            (same_observation or self._named) and (same_action or self._scores or _alike(action, users))
        ):
            raise InputError(
                f"The model takes {_brief(observation)} and gives {_brief(action)}, but this environment has "
                f"{_brief(wrapping.observation_space)} and {_brief(wrapping.action_space)}. Use the task, "
                "n_users, n_subcarriers and max_multiplexed that it was trained with."
            )
        if not same_observation or (not same_action and wrapping.changes_action):
            wrapping.require_plain("this model")
        self._is_sequential = self._in_turn or wrapping.view == "sequential"
        self._takes_masks = "action_masks" in inspect.signature(model.policy.predict).parameters

    @property
    def runs_users_code(self) -> bool:
        return not type(self.model.policy).predict.__module__.startswith((*LIBRARIES, "noma_agents."))

    def decide(self, observations: Floats, deterministic: bool) -> Array:
        return self._decide(self._rows(observations), None, None, deterministic)[0]

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        if self._unchecked:
            return self._decide(observation, state, episode_start, deterministic)
        given = self._checked(observation)
        rows = self._rows(given)
        size = max(1, PAIRS_PER_PASS // (self.layout.n_users * self.layout.n_subcarriers))
        if len(rows) > size and state is None and not hasattr(self.model.policy, "lstm_actor"):
            parts = np.split(rows, range(size, len(rows), size))
            return self._action(
                given, np.concatenate([self._decide(part, None, None, deterministic)[0] for part in parts])
            ), None
        starts = (
            None if episode_start is None else np.repeat(episode_start, len(rows) // np.size(episode_start))
        )
        decided, state = self._decide(rows, state, starts, deterministic)
        return self._action(given, decided), state

    def _rows(self, given: Array) -> Array:
        """Observations as the model takes them: whole, or a row for each cell."""
        size = (self._row_shape or ())[0]
        return given.reshape(-1, max(size, self.layout.cell_observation_size))[:, :size]

    def _decide(self, observations: Any, state: Any, starts: Any, deterministic: bool) -> tuple[Array, Any]:
        def ask(inputs: Any) -> tuple[Array, Any]:
            masks = masks_in(self._part, inputs) if self._is_sequential else None
            keywords = {"action_masks": masks} if masks is not None and self._takes_masks else {}
            inputs = self.model.converted("observation", inputs)
            actions, after = self.model.policy.predict(inputs, state, starts, deterministic, **keywords)
            actions = self.model.converted("action", actions)
            if masks is not None and self.model.may_need_masks and breaks_masks(masks, actions):
                warn_of_barred_choice(f"This {type(self.model.policy).__name__}")
            return actions, after

        if not self._in_turn:
            actions, state = ask(named_parts(self._part, observations) if self._named else observations)
            return top_users(self._part, actions) if self._scores else actions, state
        choice = PartialChoice(self._part, observations)
        while not choice.complete:
            users, state = ask(choice.observations())
            choice.fill(users)
            starts = np.zeros(len(observations), bool)  # an episode starts at its first place only
        return choice.actions, state


def _part_seen(wrapping: Wrapping, observation: Any) -> tuple[Layout, Wrapping]:
    """In a network, a model may take the whole observation, one cell's, or that of a cell on its own."""
    layout = wrapping.layout
    if layout.n_cells == 1 or wrapping.changer or observation.shape == (layout.observation_size,):
        return layout, wrapping
    layout = layout if observation.shape == (layout.cell_observation_size,) else layout.cell
    return layout, wrapping._replace(
        observation_space=layout.cell_observation_space(), action_space=layout.cell_action_space()
    )


def _alike(one: Any, other: Any) -> bool:
    """Whether two spaces are equal but for the bounds of a `Box`, which follow the keywords."""
    if isinstance(one, spaces.Dict) and isinstance(other, spaces.Dict):
        return one.keys() == other.keys() and all(_alike(one[name], other[name]) for name in one)
    return bool(
        one.shape == other.shape
        if isinstance(one, spaces.Box) and isinstance(other, spaces.Box)
        else one == other
    )


def _brief(space: Any) -> str:
    if isinstance(space, spaces.MultiDiscrete):
        return f"{space.nvec.size} choices of {space.nvec.max()}"
    if isinstance(space, spaces.Dict):
        return f"a Dict of { ({name: each.shape for name, each in space.items()}) }"
    return f"a Box {space.shape}" if isinstance(space, spaces.Box) else str(space)
