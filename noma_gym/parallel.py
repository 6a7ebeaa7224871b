"""`noma_gym.parallel_env`."""

from typing import Any

import gymnasium

from . import checks
from .envs import NomaEnv
from .utils.errors import InputError
from .wrappers import ScoreAction


def parallel_env(
    env_id: str = "NomaNetwork-v0", *, reward: str = "network", action: str = "discrete", **keywords: Any
) -> Any:
    """Return a PettingZoo `ParallelEnv` with the agents cell_0, cell_1, and so on. It needs `pettingzoo`.

    Args:
        env_id: Any of our ids, or one of your own. With one cell there is one agent.
        reward: "network" gives every agent the mean of the cells' rewards, and "cell" gives each its own.
        action: "discrete" for the environment's own action, or "box" for that of `ScoreAction`.
        keywords: The environment's keywords.
    """
    from .envs.parallel import NomaParallelEnv

    env = gymnasium.make(env_id, disable_env_checker=True, **keywords)
    inner = env.unwrapped
    if not isinstance(inner, NomaEnv):
        raise TypeError(f"{env_id!r} is no noma-gym environment. Pass an id such as 'NomaNetwork-v0'.")
    if wrappers := [each.name for each in env.spec.additional_wrappers] if env.spec else []:
        raise InputError(
            f"{env_id} has the wrappers {wrappers}, which cannot be split among cells. Leave them out."
        )
    is_box = isinstance(inner.action_space, gymnasium.spaces.Box)
    as_scores = checks.choice("action", action, ("discrete", "box")) == "box" and not is_box
    return NomaParallelEnv(ScoreAction(env) if as_scores else env, reward)
