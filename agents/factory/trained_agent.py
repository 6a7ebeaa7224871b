"""Policies from their files: our own plain weights, or Stable-Baselines3's archive, which is unpickled."""

import inspect
import pickle
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.save_util import load_from_zip_file

from noma_gym import InputError
from noma_gym.actions import Users
from noma_gym.kernels import Array
from noma_gym.layout import Layout
from noma_gym.tasks import Task
from noma_gym.wrappers.dict_observation import named_space
from noma_gym.wrappers.score_action import score_space
from noma_gym.wrappers.sequential_action import sequential_spaces

from ..policies.build import policy_design
from ..policies.design import check_fit, gives_action
from ..policies.isolation import isolated_torch
from ..policies.weights import Weights
from ..scenario.wrapping import Wrapping
from ..utils.storage import damaged
from .outside.stable_baselines import Model, ModelAgent
from .outside.wrappers import warn_of_lost_statistics, was_normalised


class TrainedAgent(ModelAgent):
    """A run's policy. A set policy decodes observations, so it is built again when the keywords change.

    Each time that it has been built, `on_built` gets the weights and the task.
    """

    def __init__(
        self, wrapping: Wrapping, weights: Weights, on_built: Callable[[Weights, Task], None] | None = None
    ) -> None:
        self.weights, self._wrapping, self._on_built = weights, wrapping, on_built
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
        if only_users := not gives_action(self.weights.trained_on, layout):
            layout = Layout(layout.task, Users)
            action = layout.action_space()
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
        if self._on_built:
            self._on_built(self.weights, layout.task)
        policy = _filled(self.weights.path, kind, (observation, action), keywords, arrays, design.encoder)
        return Model(policy, (), powers, only_users)


def load_archive(path: Path) -> Model:
    """A model that `save` wrote, of any algorithm. It unpickles, which runs whatever code the file holds."""
    try:
        data, parameters, _ = load_from_zip_file(path, device="cpu")
        assert data is not None
        kind, both = data["policy_class"], (data["observation_space"], data["action_space"])
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"{path} needs code that is missing here ({error}). Install that library, or run from the "
            "folder of that module."
        ) from None
    except (KeyError, ValueError, RuntimeError, AssertionError, pickle.UnpicklingError) as error:
        raise damaged(path, error) from None
    keywords = dict(data.get("policy_kwargs") or {}) | ({"use_sde": True} if data.get("use_sde") else {})
    if "policy" in data:  # SBX pickles its whole policy, which has no weights for torch
        policy = data["policy"]
    elif "policy" in parameters:
        # The names of a policy under torch.compile have a prefix.
        weights = {name.replace("_orig_mod.", ""): each for name, each in parameters["policy"].items()}
        policy = _filled(path, kind, both, keywords, weights)
    else:
        raise InputError(
            f"{path} holds no policy that can be read here. Load it with the library that saved it, and pass "
            "the model itself."
        )
    if not was_normalised(data.get("_last_obs"), both[0]):
        warn_of_lost_statistics(str(path), data)
        return Model(policy, (), getattr(policy, "chooses_powers", None), may_need_masks=True)
    return Model.of(policy, pickle.loads(statistics_beside(path).read_bytes()))


def statistics_beside(path: Path) -> Path:
    """The file of a model's `VecNormalize`: the one named after it, or else the only one in its folder."""
    found = [each for each in sorted(path.parent.glob("*.pkl")) if b"VecNormalize" in _start(each)]
    found += sorted(path.with_suffix("").glob("vecnormalize.pkl"))  # where RL Zoo keeps it
    # CheckpointCallback stores PREFIX_40_steps.zip with PREFIX_vecnormalize_40_steps.pkl.
    checkpoints = re.sub(r"_(\d+_steps)$", r"_vecnormalize_\1", path.stem)
    own = [each for each in found if each.stem in (path.stem, f"{path.stem}_vecnormalize", checkpoints)]
    found = own or [each for each in found if not re.search(r"_vecnormalize_\d+_steps$", each.stem)]
    if len(found) != 1:
        raise InputError(
            f"{path} learned from normalised observations, and {len(found)} files of VecNormalize statistics "
            f"beside it may be its own. Save them as {path.with_suffix('.pkl')}. If another wrapper "
            "changed its observations, load it with env= that wrapped environment, and pass the loaded model."
        )
    return found[0]


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(200)


def misfit_weights(path: Path, encoder: str | None) -> InputError:
    """The error for weights that do not fit their network, which a user may have edited since."""
    if encoder is None:
        return InputError(f"{path} is damaged: its weights do not match its settings. Restore it.")
    return InputError(
        f"The weights in {path} do not fit the encoder {encoder} as it is now. Give that class the layers "
        "that it had in training, or train again."
    )


def _filled(
    path: Path,
    kind: Any,
    both_spaces: tuple[Any, Any],
    keywords: dict[str, Any],
    weights: Any,
    encoder: str | None = None,
) -> Any:
    parameters = inspect.signature(kind).parameters
    positional = any(each.kind is each.VAR_POSITIONAL for each in parameters.values())
    schedule = [lambda _: 0.0] if positional or "lr_schedule" in parameters else []
    with isolated_torch():
        policy = kind(*both_spaces, *schedule, **keywords)
    try:
        policy.load_state_dict(weights)
    except RuntimeError:
        raise misfit_weights(path, encoder) from None
    return policy
