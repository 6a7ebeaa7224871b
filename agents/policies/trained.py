"""Policies from their files: our own plain weights, or Stable-Baselines3's archive, which is unpickled."""

import inspect
import pickle
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.save_util import load_from_zip_file

from noma_gym.kernels import Array
from noma_gym.layout import Layout
from noma_gym.wrappers.dict_observation import named_space
from noma_gym.wrappers.score_action import score_space
from noma_gym.wrappers.sequential_action import sequential_spaces

from ..storage import damaged
from ..wrapping import Wrapping
from .build import policy_design
from .design import check_fit
from .models import Model, ModelAgent, was_normalised
from .weights import Weights


class TrainedAgent(ModelAgent):
    """A run's policy. A set policy decodes observations, so it is built again when the keywords change."""

    def __init__(self, wrapping: Wrapping, weights: Weights) -> None:
        self.weights, self._wrapping = weights, wrapping
        super().__init__(wrapping, self._built(wrapping))

    @property
    def policy(self) -> Any:
        return self.model.policy

    def _decide(self, observations: Any, state: Any, starts: Any, deterministic: bool) -> tuple[Array, Any]:
        if self.weights.design.policy == "set" and self._built_for is not self.layout.task:
            self.model = self._built(self._wrapping._replace(layout=self.layout))
        return super()._decide(observations, state, starts, deterministic)

    def _built(self, wrapping: Wrapping) -> Model:
        design, layout = self.weights.design, wrapping.layout
        check_fit(self.weights.path, design, self.weights.trained_on, wrapping)
        powers = bool(self.weights.trained_on.get("chooses powers"))
        observation, action = wrapping.observation_space, wrapping.action_space
        if layout.n_cells > 1:  # it plays each cell, without the network's parts if it never saw them
            layout = layout if self.weights.trained_on.get("network") else layout.cell
            observation, action = layout.cell_observation_space(), layout.cell_action_space()
        if layout.takes_weights and not self.weights.trained_on.get("chooses weights"):
            layout = Layout(layout.task)  # it names users, and the weights stay as they are
            action = layout.action_space()
        if layout.takes_powers and not powers:
            action = spaces.MultiDiscrete(np.full(layout.n_places, layout.n_users + 1))
        if "named" in design.views:
            observation = named_space(layout)
        if "score" in design.views:
            action = score_space(layout, 1)
        if "sequential" in design.views:
            observation, action = sequential_spaces(layout)
        kind, keywords = policy_design(design, layout, flat=len(observation.shape or ()) == 1)
        if design.arguments.get("use_sde"):
            keywords["use_sde"] = True
        arrays = {name: torch.from_numpy(array) for name, array in self.weights.arrays.items()}
        self._built_for = layout.task
        return Model(_filled(self.weights.path, kind, (observation, action), keywords, arrays), None, powers)


def load_archive(path: Path) -> Model:
    """A model that `save` wrote, of any algorithm. It unpickles, which runs whatever code the file holds."""
    try:
        data, parameters, _ = load_from_zip_file(path, device="cpu")
        assert data is not None
        kind, both = data["policy_class"], (data["observation_space"], data["action_space"])
    except (ImportError, AttributeError) as error:
        raise ValueError(
            f"{path} needs code that is missing here ({error}). Run from its module's folder."
        ) from None
    except (KeyError, ValueError, RuntimeError, AssertionError, pickle.UnpicklingError) as error:
        raise damaged(path, error) from None
    keywords = dict(data.get("policy_kwargs") or {}) | ({"use_sde": True} if data.get("use_sde") else {})
    policy = _filled(path, kind, both, keywords, parameters.get("policy", {}))
    if not was_normalised(data.get("_last_obs"), both[0]):
        return Model(policy, None, getattr(policy, "chooses_powers", None))
    return Model.of(policy, pickle.loads(statistics_beside(path).read_bytes()))


def statistics_beside(path: Path) -> Path:
    """The file of a model's `VecNormalize`: the one named after it, or else the only one in its folder."""
    found = [each for each in sorted(path.parent.glob("*.pkl")) if b"VecNormalize" in _start(each)]
    found += sorted(path.with_suffix("").glob("vecnormalize.pkl"))  # where RL Zoo keeps it
    found = [each for each in found if each.stem in (path.stem, f"{path.stem}_vecnormalize")] or found
    if len(found) != 1:
        raise ValueError(
            f"{path} learned from normalised observations, and {len(found)} files of VecNormalize statistics "
            f"lie beside it. Save its own as {path.with_suffix('.pkl')}."
        )
    return found[0]


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(200)


def _filled(
    path: Path, kind: Any, both_spaces: tuple[Any, Any], keywords: dict[str, Any], weights: Any
) -> Any:
    parameters = inspect.signature(kind).parameters
    positional = any(each.kind is each.VAR_POSITIONAL for each in parameters.values())
    schedule = [lambda _: 0.0] if positional or "lr_schedule" in parameters else []
    with torch.random.fork_rng(devices=[]):  # loading an agent must not move the caller's random numbers
        policy = kind(*both_spaces, *schedule, **keywords)
    try:
        policy.load_state_dict(weights)
    except RuntimeError:
        raise ValueError(f"{path} is damaged: its weights do not match its settings. Restore it.") from None
    return policy
