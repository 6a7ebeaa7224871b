"""Builds a policy again from its stored weights."""

import inspect
from collections.abc import Mapping
from pathlib import Path

import torch
from stable_baselines3.common.policies import BasePolicy

from noma_gym import InputError
from noma_gym.actions import Users
from noma_gym.layout import Layout
from noma_gym.utils.types import GymSpace, Keywords
from noma_gym.wrappers.dict_observation import named_space
from noma_gym.wrappers.score_action import score_space
from noma_gym.wrappers.sequential_action import sequential_spaces

from ..scenario.variants import layout_with
from ..scenario.wrapping import Wrapping
from .build import policy_design
from .design import check_fit, gives_action
from .isolation import isolated_torch
from .weights import Weights


def load_policy(weights: Weights, wrapping: Wrapping) -> BasePolicy:
    """Build a run's policy for an environment, or raise `InputError` if it does not fit there."""
    design, layout = weights.design, wrapping.layout
    check_fit(weights.path, design, weights.trained_on, wrapping)
    observation, action = wrapping.observation_space, wrapping.action_space
    if layout.n_cells > 1:
        layout = _cell_as_trained(weights, layout)
        observation, action = layout.cell_observation_space(), layout.cell_action_space()
    if (reports := weights.trained_on.get("csi_history", 1)) != layout.n_history + 1:
        layout = layout_with(layout.task, csi_history=reports)
        observation = layout.observation_space()
    if names_only_users(weights, layout):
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
    tensors = {name: torch.from_numpy(array) for name, array in weights.arrays.items()}
    return policy_with_weights(weights.path, kind, (observation, action), keywords, tensors, design.encoder)


def names_only_users(weights: Weights, layout: Layout) -> bool:
    """Tell whether a run only names users, where the action of `layout` asks for more."""
    return not gives_action(weights.trained_on, _cell_as_trained(weights, layout))


def _cell_as_trained(weights: Weights, layout: Layout) -> Layout:
    """Return the layout that a run sees. Unless trained in a network, it sees each cell as if alone."""
    return layout if weights.trained_on.get("network") else layout.cell


def policy_with_weights(
    path: Path,
    kind: type[BasePolicy],
    spaces: tuple[GymSpace, GymSpace],
    keywords: Keywords,
    tensors: Mapping[str, torch.Tensor],
    encoder: str | None = None,
) -> BasePolicy:
    """Build a policy for the observation and action `spaces`, and fill in the `tensors` from `path`."""
    parameters = inspect.signature(kind).parameters
    positional = any(each.kind is each.VAR_POSITIONAL for each in parameters.values())
    schedule = [lambda _: 0.0] if positional or "lr_schedule" in parameters else []
    with isolated_torch():
        policy = kind(*spaces, *schedule, **keywords)
    try:
        policy.load_state_dict(tensors)
    except RuntimeError:
        raise unfit_weights(path, encoder) from None
    return policy


def unfit_weights(path: Path, encoder: str | None) -> InputError:
    """Return the error for weights that do not fit their network, which a user may have edited since."""
    if encoder is None:
        return InputError(f"{path} is damaged: its weights do not match its settings. Restore it.")
    return InputError(
        f"The weights in {path} do not fit the encoder {encoder} as it is now. Give that class the layers "
        "that it had in training, or train again."
    )
