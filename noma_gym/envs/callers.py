"""Keywords that were set on an environment's wrappers, which are found among the callers of `reset`."""

import sys
import warnings
from typing import Any

import gymnasium

from .changes import Changeable

LIBRARIES = ("gymnasium.", "stable_baselines3.", "noma_gym.")


def collect_from_wrappers(env: Changeable, options: Any) -> None:
    """Move to `env` the keywords that were set on the libraries' wrappers through which it is being reset.

    Stable-Baselines3's `set_attr` sets only the outermost wrapper, as does `env.total_power = 2` after
    `gymnasium.make`. An environment does not know its wrappers, so they are found among its callers.
    """
    frame: Any = sys._getframe(2)
    while frame is not None and frame.f_code.co_name in ("reset", "env_reset_passive_checker"):
        wrapper, frame = frame.f_locals.get("self"), frame.f_back
        if not isinstance(wrapper, gymnasium.Wrapper) or env._names.isdisjoint(vars(wrapper)):
            continue
        for name in [name for name in vars(wrapper) if name in env._names and wrapper.unwrapped is env]:
            if type(wrapper).__module__.startswith(LIBRARIES):
                setattr(env, name, vars(wrapper).pop(name))
            elif name not in (options or ()) and repr(vars(wrapper)[name]) != repr(getattr(env, name)):
                warnings.warn(  # on a user's own wrapper, the attribute may mean something else
                    f"{name} is set on the wrapper {type(wrapper).__name__}, where the environment does not "
                    "heed it. To change the keyword, set it on env.unwrapped.",
                    stacklevel=3,
                )
