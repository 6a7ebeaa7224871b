"""From a run's description to its Stable-Baselines3 classes."""

import dataclasses
from typing import Any

import stable_baselines3

from noma_gym.layout import Layout
from noma_gym.settings import Settings

from ..training.config import RunConfig
from .set_policy import SetPolicy
from .standardise import Standardise


def algorithm_class(algo: str) -> Any:
    if algo != "maskable-ppo":
        return getattr(stable_baselines3, algo.upper())
    try:
        from sb3_contrib import MaskablePPO
    except ImportError:
        raise ValueError("maskable-ppo needs sb3-contrib. Install it: pip install sb3-contrib") from None
    return MaskablePPO


def policy_design(config: RunConfig, layout: Layout) -> tuple[Any, dict[str, Any]]:
    """The policy's class and keywords for playing the task of `layout`."""
    if config.policy == "mlp":
        stock = algorithm_class(config.algo).policy_aliases["MlpPolicy"]
        return stock, {"features_extractor_class": Standardise}
    recipe = config.recipe
    shape = {"width": recipe.width, "layers": recipe.layers, "in_turn": recipe.in_turn}
    return SetPolicy, {"task": type(layout.task), "keywords": _plain_keywords(layout.task.settings), **shape}


def _plain_keywords(settings: Settings) -> dict[str, Any]:
    """The settings that give an observation its meaning, which are all but the source of the gains."""
    names = [field.name for field in dataclasses.fields(settings) if not field.name.startswith("channel")]
    return {name: getattr(settings, name) for name in names}
