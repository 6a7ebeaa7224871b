"""The check that a wrapper has been given what it expects."""

from ..envs import NomaEnv
from ..utils.errors import InputError
from ..utils.types import GymEnv


def plain_env(env: GymEnv, wrapper: object, *spaces: str, networks: bool = False) -> NomaEnv:
    """The `NomaEnv` under `env`, whose named `spaces` no other wrapper may have changed."""
    name, inner = type(wrapper).__name__, getattr(env, "unwrapped", env)
    if not isinstance(inner, NomaEnv):
        raise TypeError(f"{name} cannot wrap {inner!r}. Pass one environment from gymnasium.make.")
    if inner.layout.n_cells > 1 and not networks:
        raise InputError(
            f"{name} does not work with n_cells={inner.layout.n_cells}. Use ScoreAction or parallel_env."
        )
    if "action_space" in spaces and not inner.layout.action.takes_wrappers:
        raise InputError(inner.layout.action.wrapper_refusal(name))
    for space in spaces:
        if getattr(env, space).shape != getattr(inner, space).shape:
            raise InputError(
                f"{name} needs the plain {space}, which another wrapper has changed. Apply it first."
            )
    return inner
