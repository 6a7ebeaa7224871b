"""TorchRL's PPO on the native vector environment. It needs the `torchrl` extra."""

from collections.abc import Iterator

import gymnasium
import torch
from tensordict.nn import TensorDictModule
from torch import nn
from torchrl.envs import GymWrapper
from torchrl.modules import MLP, ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

K, N, M = 10, 10, 2
N_ENVS, SLOTS = 128, 20
FIRST_SEED = 2**40  # seeds below 2**32 are kept for evaluation


def places(logits: torch.Tensor) -> torch.distributions.Distribution:
    """One choice among K + 1 for each of the N * M places."""
    choices = torch.distributions.Categorical(logits=logits.unflatten(-1, (N * M, K + 1)))
    return torch.distributions.Independent(choices, 1)


def network(outputs: int) -> nn.Module:
    inputs = K * (N + 1)
    return nn.Sequential(nn.LayerNorm(inputs), MLP(inputs, outputs, num_cells=[128, 128]))


def train(batches: int) -> Iterator[float]:
    """Yields each batch's share of the optimum."""
    torch.manual_seed(0)
    # TorchRL needs the same-step autoreset mode.
    envs = gymnasium.make_vec("noma_gym:NomaWSR-v0", N_ENVS, autoreset_mode="same-step", track_optimum=True)
    env = GymWrapper(envs, categorical_action_encoding=True)
    env.set_seed(FIRST_SEED)

    logits = TensorDictModule(network(N * M * (K + 1)), ["observation"], ["logits"])
    actor = ProbabilisticActor(logits, ["logits"], distribution_class=places, return_log_prob=True)
    critic = ValueOperator(network(1))
    advantage = GAE(gamma=0.0, lmbda=0.0, value_network=critic)  # a choice cannot change later slots
    loss = ClipPPOLoss(actor, critic, entropy_bonus=False, normalize_advantage=True)
    optimiser = torch.optim.Adam(loss.parameters(), lr=2e-3)

    for _ in range(batches):
        with torch.no_grad():
            batch = env.rollout(SLOTS, actor)
            share = batch["next", "wsr"] / batch["next", "optimal_wsr"]
            batch["next", "reward"] = share.float().unsqueeze(-1)
            batch = advantage(batch).reshape(-1)
        for rows in torch.randperm(len(batch)).split(256):
            losses = loss(batch[rows])
            optimiser.zero_grad()
            (losses["loss_objective"] + losses["loss_critic"]).backward()
            optimiser.step()
        yield share.mean().item()


if __name__ == "__main__":
    for number, share in enumerate(train(100), 1):
        print(f"batch {number}: {share:.1%} of the optimum")
