"""Keywords that were set on an environment's wrappers, which are found among the callers of its reset."""

import inspect
import sys
import warnings
from collections.abc import Collection
from types import FrameType

from gymnasium import Wrapper
from gymnasium.vector import VectorEnv, VectorWrapper

from .changes import ChangeableKeywords

LIBRARIES = ("gymnasium.", "stable_baselines3.", "noma_gym.")


def collect_from_wrappers(env: ChangeableKeywords, options: Collection[str] | None) -> None:
    """Move to `env` the keywords that were set on the libraries' wrappers around it, and warn of any others.

    Stable-Baselines3's `set_attr` sets only the outermost wrapper, as does `env.total_power = 2` after
    `gymnasium.make`. An environment does not know its wrappers, so they are found among its callers.
    """
    wrappers, vectors = _surroundings(env)
    for holder in wrappers + vectors:
        if env._all_keywords.isdisjoint(vars(holder)):
            continue
        kind, held = type(holder), vars(holder)
        for name in [name for name in held if name in env.keyword_names]:
            # On a user's wrapper, or as one of a wrapper's own arguments, the name may mean something else.
            is_stock = holder in wrappers and kind.__module__.startswith(LIBRARIES)
            if is_stock and name not in inspect.signature(kind).parameters:
                setattr(env, name, held.pop(name))
            elif name not in (options or ()) and repr(held[name]) != repr(getattr(env, name)):
                warnings.warn(
                    f"{name} is set on the wrapper {kind.__name__}, where the environment does not heed it. "
                    "To change the keyword, set it on env.unwrapped, or call set_attr on a vector.",
                    stacklevel=3,
                )


def _surroundings(env: ChangeableKeywords) -> tuple[list[object], list[object]]:
    """Return the wrappers of `env`, innermost first, and the other vector environments that are resetting it.

    Every calling method counts, since a reset may come from `step` or through any number of helpers.
    """
    frames: list[FrameType] = [sys._getframe(2)]
    while outer := frames[-1].f_back:
        frames.append(outer)
    vectors: list[object] = []
    for frame in frames[:0:-1]:  # from the outside in
        if frame.f_code.co_varnames[:1] != ("self",):
            continue
        caller = inner = frame.f_locals.get("self")
        wrappers: list[object] = []
        while issubclass(type(inner), (Wrapper, VectorWrapper)):
            wrappers.insert(0, inner)
            inner = vars(inner).get("env")  # a wrapper that is still being built has none
        if inner is env:
            return wrappers, vectors
        if _is_foreign_vector(type(caller)):
            vectors.append(caller)
    return [], vectors


def _is_foreign_vector(kind: type) -> bool:
    """Whether this is a vector class of Gymnasium, or of Stable-Baselines3, which cannot be imported here."""
    return (issubclass(kind, VectorEnv) or hasattr(kind, "step_wait")) and not issubclass(
        kind, ChangeableKeywords
    )
