"""Loads the .zip archives that Stable-Baselines3 saves. Loading unpickles them."""

import pickle
import re
from pathlib import Path
from typing import Any

from stable_baselines3.common.save_util import load_from_zip_file

from noma_gym import InputError

from ...policies.loading import policy_with_weights
from ...utils.storage import damaged
from .stable_baselines import Model
from .wrappers import warn_of_lost_statistics, was_normalised


def load_archive(path: Path) -> Model:
    """Load a model that any algorithm's `save` wrote. Unpickling runs whatever code the file holds."""
    try:
        data, parameters, _ = load_from_zip_file(path, device="cpu")
        assert data is not None
        kind, model_spaces = data["policy_class"], (data["observation_space"], data["action_space"])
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
        stored: Any = parameters["policy"]  # a state dict, which the library annotates as one tensor
        weights = {name.replace("_orig_mod.", ""): each for name, each in stored.items()}
        policy = policy_with_weights(path, kind, model_spaces, keywords, weights)
    else:
        raise InputError(
            f"{path} holds no policy that can be read here. Load it with the library that saved it, and pass "
            "the model itself."
        )
    if not was_normalised(data.get("_last_obs"), model_spaces[0]):
        warn_of_lost_statistics(str(path), data)
        return Model(policy, (), getattr(policy, "chooses_powers", None), may_need_masks=True)
    return Model.of(policy, pickle.loads(statistics_beside(path).read_bytes()))


def statistics_beside(path: Path) -> Path:
    """Find a model's `VecNormalize` file: the one named after it, or else the only one in its folder."""
    found = [each for each in sorted(path.parent.glob("*.pkl")) if b"VecNormalize" in _first_bytes(each)]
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


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(200)
