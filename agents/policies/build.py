"""Looks up the Stable-Baselines3 classes and arguments for a run's design."""

import dataclasses
from typing import Any

import stable_baselines3
from stable_baselines3.common.policies import BasePolicy
from torch import nn

from noma_gym import InputError
from noma_gym.actions import Powers, Users, UsersAndCaps, UsersAndWeights
from noma_gym.layout import Layout
from noma_gym.settings import Settings
from noma_gym.utils.types import Keywords

from ..nn import MeanEncoder, Sizes
from ..nn.heads import played_as
from ..utils.importing import users_object
from ..utils.spelling import argument
from .design import CLASS, Design
from .equivariant import EquivariantPolicy
from .level_policy import LevelPolicy
from .set_policy import SetPolicy
from .shortlist_policy import ShortlistPolicy
from .standardise import Standardise
from .utility_policy import UtilityPolicy
from .weighting_policy import WeightingPolicy

SET_POLICIES = {"pairs": SetPolicy, "shortlist": ShortlistPolicy, "utility": UtilityPolicy}
# The action types that a set policy can give, each with its own policy, or with None if the form decides.
BY_ACTION = {Users: None, Powers: None, UsersAndWeights: WeightingPolicy, UsersAndCaps: LevelPolicy}


def algorithm_class(algo: str) -> Any:
    if algo != "maskable-ppo":
        return getattr(stable_baselines3, algo.upper())
    try:
        from sb3_contrib import MaskablePPO
    except ImportError:
        raise InputError("maskable-ppo needs sb3-contrib. Install it: pip install sb3-contrib") from None
    return MaskablePPO


def policy_design(design: Design, layout: Layout, flat: bool = True) -> tuple[type[BasePolicy], Keywords]:
    """Return the policy's class and keywords for `layout`. `flat` says that the observation is a vector."""
    given = with_classes(design.arguments.get("policy_kwargs") or {})
    if design.algo == "ddpg":  # which is TD3 with one critic
        given = {"n_critics": 1} | given
    if design.policy == "set":
        shape = {"width": design.width, "layers": design.layers, "in_turn": design.in_turn}
        task = {"task": type(layout.task), "keywords": _plain_keywords(layout.task.settings)}
        return _set_policy(design, layout), task | shape | given
    if design.policy == "equivariant":
        sizes = Sizes.of(layout)  # it names one of our action types, so that an archive needs no user's class
        sizes = sizes._replace(action_type=played_as(sizes.action_type) or sizes.action_type)
        own = {"sizes": sizes, "encoder": _encoder(design), "width": design.width, "layers": design.layers}
        return EquivariantPolicy, own | given
    if design.policy == "mlp":
        stock = algorithm_class(design.algo).policy_aliases["MlpPolicy" if flat else "MultiInputPolicy"]
        return stock, ({"features_extractor_class": Standardise} if flat else {}) | given
    policy = users_object(design.policy)
    if not (isinstance(policy, type) and issubclass(policy, BasePolicy)):
        raise InputError(
            f"policy={design.policy!r} is no Stable-Baselines3 policy. Subclass the algorithm's own, such as "
            "stable_baselines3.common.policies.ActorCriticPolicy."
        )
    return policy, given


def _encoder(design: Design) -> type[nn.Module]:
    encoder = users_object(design.encoder) if design.encoder else MeanEncoder
    if not (isinstance(encoder, type) and issubclass(encoder, nn.Module)):
        raise InputError(f"encoder={design.encoder!r} is no network. Pass a subclass of torch.nn.Module.")
    return encoder


def _set_policy(design: Design, layout: Layout) -> type[SetPolicy]:
    for action_type, policy in BY_ACTION.items():
        if isinstance(layout.action, action_type):
            return policy or SET_POLICIES[design.form]
    raise InputError(
        f"The set policy cannot give the action {type(layout.action).__name__}. Train with "
        f"{argument('policy', 'mlp')}, or with a policy of your own."
    )


def with_classes(value: object) -> Any:
    """Replace the class names in stored arguments with the classes. None of them is called here."""
    if isinstance(value, dict) and value.keys() == {CLASS}:
        found = users_object(value[CLASS])
        if not (isinstance(found, type) and _is_part_of_a_model(found)):
            raise InputError(
                f"{value[CLASS]!r} is no class of network, optimiser or buffer. Pass one of those."
            )
        return found
    return {name: with_classes(each) for name, each in value.items()} if isinstance(value, dict) else value


def _is_part_of_a_model(kind: type) -> bool:
    """Tell whether this is a network, optimiser or buffer, the only classes that a run's file may name."""
    return any(
        base.__module__.startswith(("torch.nn.", "torch.optim.", "stable_baselines3.common.buffers"))
        for base in kind.__mro__
    )


def _plain_keywords(settings: Settings) -> Keywords:
    """Return the settings that give an observation its meaning, without the sources of gains and powers."""
    left_out = ("channel", "total_power_dbm", "distances", "power_control")
    names = [field.name for field in dataclasses.fields(settings) if not field.name.startswith(left_out)]
    return {name: getattr(settings, name) for name in names}
