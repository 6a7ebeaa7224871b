"""TorchRL's multi-agent PPO on the PettingZoo view. It needs the `torchrl` and `pettingzoo` extras."""

from collections.abc import Iterator
from typing import Any

import torch
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torchrl.envs import PettingZooWrapper
from torchrl.modules import MultiAgentMLP, ProbabilisticActor, TanhNormal
from torchrl.objectives import ClipPPOLoss

from noma_gym import parallel_env

CELLS, SLOTS, EPISODES = 7, 20, 4
FIRST_SEED = 2**40  # seeds below 2**32 are kept for evaluation
KEYS = {name: ("cell", name) for name in ("action", "reward", "done", "terminated")}


def train(updates: int, n_users: int = 4, n_subcarriers: int = 2) -> Iterator[float]:
    """The cells share an actor, and a critic that sees them all. Yields each update's mean reward."""
    torch.manual_seed(0)
    sizes = {"n_cells": CELLS, "n_users": n_users, "n_subcarriers": n_subcarriers, "episode_slots": SLOTS}
    cells = parallel_env("NomaWSR-v0", action="box", reward="cell", **sizes)
    env = PettingZooWrapper(cells, group_map={"cell": cells.possible_agents})
    inputs, outputs = cells.observation_space("cell_0").shape[0], cells.action_space("cell_0").shape[0]

    def network(size: int, centralised: bool) -> MultiAgentMLP:
        return MultiAgentMLP(
            inputs, size, CELLS, centralized=centralised, share_params=True, num_cells=[64, 64]
        )

    observation: list[Any] = [("cell", "observation")]
    spread: list[Any] = [("cell", "loc"), ("cell", "scale")]
    scores = TensorDictModule(
        torch.nn.Sequential(network(2 * outputs, False), NormalParamExtractor()), observation, spread
    )
    actor = ProbabilisticActor(
        scores, spread, [KEYS["action"]], distribution_class=TanhNormal, return_log_prob=True
    )
    critic = TensorDictModule(network(1, True), observation, [("cell", "state_value")])
    loss = ClipPPOLoss(actor, critic, entropy_bonus=False, normalize_advantage=False)
    loss.set_keys(value=("cell", "state_value"), **KEYS)
    optimiser = torch.optim.Adam(loss.parameters(), 3e-3)

    env.set_seed(FIRST_SEED)
    for _ in range(updates):
        with torch.no_grad():
            batch: Any = torch.cat([env.rollout(SLOTS, actor) for _ in range(EPISODES)])
            reward = batch[
                "next", "cell", "reward"
            ]  # a slot's choice leaves the next slot's worth nearly alone
            lead = reward - critic(batch)["cell", "state_value"]
            batch["advantage"], batch["value_target"] = (lead - lead.mean()) / lead.std(), reward
        for _ in range(6):
            losses = loss(batch)
            optimiser.zero_grad()
            (losses["loss_objective"] + losses["loss_critic"]).backward()
            optimiser.step()
        yield float(reward.mean())


if __name__ == "__main__":
    for update, mean_reward in enumerate(train(100)):
        print(f"update {update}: {mean_reward:.3f} bit/s/Hz in a cell")
