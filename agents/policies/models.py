"""Any Stable-Baselines3 model as an agent, whichever of our wrappers it learned behind."""

import copy
import inspect
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from gymnasium import spaces

from noma_gym.kernels import Array, Floats
from noma_gym.layout import Layout
from noma_gym.wrappers.dict_observation import named_parts, named_space
from noma_gym.wrappers.score_action import score_space, top_users
from noma_gym.wrappers.sequential_action import PartialChoice, sequential_spaces

from ..agent import Agent
from ..wrapping import Wrapping, sets_weights

PAIRS_PER_PASS = 2**18  # bounds the memory of one forward pass


class Model(NamedTuple):
    """What it takes to play a model, without its environments and buffers."""

    policy: Any  # has `predict`, `observation_space` and `action_space`
    normalise: Callable[[Any], Any] | None = None
    chooses_powers: bool | None = None  # None if its spaces leave that open

    @classmethod
    def of(cls, model: Any, statistics: Any = None) -> Self:
        """From an algorithm or a policy. `statistics` is a `VecNormalize`, if the model has lost its own."""
        if statistics is None and hasattr(model, "get_vec_normalize_env"):
            statistics = model.get_vec_normalize_env()
        if statistics is None and was_normalised(getattr(model, "_last_obs", None), model.observation_space):
            raise ValueError(
                f"This {type(model).__name__} model learned from normalised observations, but has lost their "
                "statistics. Pass the pair (model, its VecNormalize), or load it with env= that VecNormalize."
            )
        was_wrapped = hasattr(model, "rollout_buffer") and model._last_original_obs is not None
        if (
            statistics is None and was_wrapped and model._last_obs is None
        ):  # as after loading with a plain env
            warnings.warn(
                f"This {type(model).__name__} model learned behind VecNormalize. If that normalised its "
                "observations, its scores will be wrong: pass the pair (model, its VecNormalize).",
                stacklevel=2,
            )
        envs = model.get_env() if hasattr(model, "get_env") else None
        local = envs is not None and not hasattr(envs.unwrapped, "remotes")  # processes may have been closed
        knows = local and envs is not None and envs.has_attr("layout")
        powers = envs.get_attr("layout")[0].takes_powers if knows and envs is not None else None
        own_predict = type(model).predict.__module__.startswith(("stable_baselines3.", "sb3_contrib."))
        policy = getattr(model, "policy", model) if own_predict else model
        powers = getattr(policy, "chooses_powers", powers)
        return cls(policy, None if statistics is None else _frozen(statistics).normalize_obs, powers)


def was_normalised(last_observation: Any, space: Any) -> bool:
    """Whether a model's last observation is negative though its space is not."""
    if isinstance(space, spaces.Dict) and isinstance(last_observation, dict):
        return any(was_normalised(last_observation[name], space[name]) for name in space)
    bounded = isinstance(space, spaces.Box) and space.low.min() >= 0
    return bool(bounded and last_observation is not None and np.min(last_observation) < 0)


def _frozen(statistics: Any) -> Any:
    """A copy of a `VecNormalize` without its environments, which can be pickled again."""
    kept = {
        name: value
        for name, value in vars(statistics).items()
        if name not in ("venv", "returns", "class_attributes")
    }
    frozen = object.__new__(type(statistics))
    vars(frozen).update(copy.deepcopy(kept), venv=None, class_attributes={}, returns=None)
    return frozen


class ModelAgent(Agent):
    """It takes the environment's observation and returns its action, converting as the model's spaces ask."""

    def __init__(self, wrapping: Wrapping, model: Model) -> None:
        super().__init__(wrapping.layout)
        self.model, self._unchecked = model, wrapping.changer is not None
        observation, action = model.policy.observation_space, model.policy.action_space
        self._part, wrapping = _part_seen(wrapping, observation)
        layout, self._row_shape = self._part, wrapping.observation_space.shape
        cells = layout.n_cells if self._row_shape == (layout.observation_size,) else 1
        self.chooses_powers = (
            layout.takes_powers and isinstance(action, spaces.Box) and model.chooses_powers is not False
        )
        if model.chooses_powers and not layout.takes_powers:
            raise ValueError(
                "This model chooses the powers itself. Make its environment with power_control='agent'."
            )
        if sets_weights(action, layout) and not layout.takes_weights and not self._unchecked:
            raise ValueError(
                "This model sets MCPC's weights itself. Make its environment with power_control='weighted'."
            )
        users = spaces.MultiDiscrete(np.full(layout.n_places, layout.n_users + 1))
        same_action = _alike(action, wrapping.action_space) and (
            self.chooses_powers or not layout.takes_powers
        )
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
            raise ValueError(
                f"The model takes {_brief(observation)} and gives {_brief(action)}, but this environment has "
                f"{_brief(wrapping.observation_space)} and {_brief(wrapping.action_space)}. Use the task, "
                "n_users, n_subcarriers and max_multiplexed that it was trained with."
            )
        if not same_observation or (not same_action and wrapping.changes_action):
            wrapping.require_plain("this model")
        self._masked = self._in_turn and "action_masks" in inspect.signature(model.policy.predict).parameters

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
        def ask(inputs: Any, **masks: Any) -> tuple[Array, Any]:
            inputs = inputs if self.model.normalise is None else self.model.normalise(inputs)
            answer: tuple[Array, Any] = self.model.policy.predict(
                inputs, state, starts, deterministic, **masks
            )
            return answer

        if not self._in_turn:
            actions, state = ask(named_parts(self._part, observations) if self._named else observations)
            return top_users(self._part, actions) if self._scores else actions, state
        choice = PartialChoice(self._part, observations)
        while not choice.complete:
            users, state = ask(
                choice.observations(), **({"action_masks": choice.masks()} if self._masked else {})
            )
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
