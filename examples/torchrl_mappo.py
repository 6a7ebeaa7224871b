"""TorchRL's PPO for many agents, on the PettingZoo view. It needs the `torchrl` and `pettingzoo` extras."""

from collections.abc import Iterator
from typing import Any

import torch
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torchrl.envs import ExplorationType, PettingZooWrapper, set_exploration_type
from torchrl.modules import MultiAgentMLP, ProbabilisticActor, TanhNormal
from torchrl.objectives import ClipPPOLoss

from noma_gym import parallel_env

CELLS, SLOTS, EPISODES = 7, 20, 3
VALIDATION_SEED, FIRST_SEED = 2**32, 2**40  # seeds below 2**32 are kept for evaluation
KEYS = {name: ("cell", name) for name in ("action", "reward", "done", "terminated")}


def train(updates: int, n_users: int = 3, n_subcarriers: int = 1) -> Iterator[float]:
    """The cells share one actor. Yields the mean reward on validation episodes, before and after."""
    torch.manual_seed(0)
    sizes = {"n_cells": CELLS, "n_users": n_users, "n_subcarriers": n_subcarriers, "episode_slots": SLOTS}
    sizes["max_multiplexed"] = 1
    cells = parallel_env("NomaWSR-v0", action="box", reward="cell", **sizes)
    env = PettingZooWrapper(cells, group_map={"cell": cells.possible_agents})
    inputs, outputs = cells.observation_space("cell_0").shape[0], cells.action_space("cell_0").shape[0]

    network = MultiAgentMLP(inputs, 2 * outputs, CELLS, centralized=False, share_params=True, num_cells=[64])
    observation: list[Any] = [("cell", "observation")]
    spread: list[Any] = [("cell", "loc"), ("cell", "scale")]
    scores = TensorDictModule(torch.nn.Sequential(network, NormalParamExtractor()), observation, spread)
    actor = ProbabilisticActor(
        scores, spread, [KEYS["action"]], distribution_class=TanhNormal, return_log_prob=True
    )
    loss = ClipPPOLoss(actor, None, entropy_bonus=False, critic_coeff=None)
    loss.set_keys(**KEYS)
    optimiser = torch.optim.Adam(loss.parameters(), 1e-2)

    def validate() -> float:
        env.set_seed(VALIDATION_SEED)
        with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
            rewards = [env.rollout(SLOTS, actor)["next", "cell", "reward"] for _ in range(EPISODES)]
        return float(torch.cat(rewards).mean())

    yield validate()
    for update in range(updates):
        plays = []
        with torch.no_grad():
            for _ in range(EPISODES):  # the same episode each time, so that its luck drops out
                env.set_seed(FIRST_SEED + update)
                plays.append(env.rollout(SLOTS, actor))
        batch: Any = torch.stack(plays)
        reward = batch["next", "cell", "reward"]  # a choice hardly changes what later slots are worth
        lead = reward - reward.mean(0)
        batch["advantage"] = lead / lead.std()
        for _ in range(6):
            losses = loss(batch)
            optimiser.zero_grad()
            losses["loss_objective"].backward()
            optimiser.step()
    yield validate()


if __name__ == "__main__":
    print("bit/s/Hz in a cell, before and after:", *train(100))
