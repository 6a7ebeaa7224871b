"""The utility policy for power_control="weighted", where it also sets the weights with which MCPC works."""

import math

import torch
from torch import Tensor, nn

from noma_gym.power.weighted import FACTORS, WEIGHT_LEVELS_DB

from .heads.users import draw
from .utility_policy import OWN_INPUTS, UtilityPolicy

FIRST_SPREAD_DB = 1.0


class WeightingPolicy(UtilityPolicy):
    """Draws each user's weight level from a discrete Gaussian, and then chooses sets at those weights."""

    def _build_actor(self) -> None:
        super()._build_actor()
        self.centre = nn.Linear(OWN_INPUTS + 2 * self.layout.n_features + self.design["width"], 1, bias=False)
        self.log_spread = nn.Parameter(torch.tensor(math.log(FIRST_SPREAD_DB)))
        nn.init.zeros_(self.centre.weight)

    def _choose(
        self, obs: Tensor, actions: Tensor | None, deterministic: bool
    ) -> tuple[Tensor, Tensor, Tensor]:
        reading, places = self._read(obs), self.layout.n_places
        centre = self.centre(torch.cat([reading.inputs, reading.hidden], -1))
        centre = centre - centre.mean(1, keepdim=True)  # only the ratios of weights matter
        distance = (torch.from_numpy(WEIGHT_LEVELS_DB).float() - centre) / self.log_spread.exp()
        table = torch.log_softmax(-0.5 * distance**2, -1)
        levels = draw(table, deterministic) if actions is None else actions[:, places:].long()
        slots = reading.slots._replace(weights=reading.slots.weights * FACTORS[levels.numpy()])
        given = None if actions is None else actions[:, :places]
        users, log_probability, entropy = self._choose_users(
            reading._replace(slots=slots), given, deterministic
        )
        log_probability = log_probability + table.gather(-1, levels[..., None]).sum((1, 2))
        return torch.cat([users.long(), levels], 1), log_probability, entropy
