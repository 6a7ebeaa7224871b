"""The check that a wrapper has been given what it expects."""

from typing import Any

import gymnasium

from ..envs import NomaEnv


def plain_env(env: gymnasium.Env[Any, Any], wrapper: object, *spaces: str, networks: bool = False) -> NomaEnv:
    """The `NomaEnv` under `env`, whose named `spaces` no other wrapper may have changed."""
    name, inner = type(wrapper).__name__, getattr(env, "unwrapped", env)
    if not isinstance(inner, NomaEnv):
        raise TypeError(f"{name} cannot wrap {inner!r}. Pass one environment from gymnasium.make.")
    if inner.layout.n_cells > 1 and not networks:
        raise ValueError(
            f"{name} does not work with n_cells={inner.layout.n_cells}. Use ScoreAction or parallel_env."
        )
    if "action_space" in spaces and inner.layout.takes_powers:
        raise ValueError(
            f"{name} chooses users, but with power_control={inner.settings.power_control!r} the action "
            "asks for powers, and is a Box already. Leave out the wrapper or the keyword."
        )
    if "action_space" in spaces and inner.layout.takes_weights:
        raise ValueError(
            f"{name} only chooses users, but with power_control={inner.settings.power_control!r} the action "
            "sets weights too. Leave out the wrapper or the keyword."
        )
    for space in spaces:
        if getattr(env, space).shape != getattr(inner, space).shape:
            raise ValueError(
                f"{name} needs the plain {space}, which another wrapper has changed. Apply it first."
            )
    return inner
