"""The action of power_control="weighted", which also sets the weights that the power rule works with."""

from ..power.weighted import FACTORS, NEUTRAL
from ..settings import Settings
from ..utils.types import Array
from .base import Meaning
from .levels import UsersAndLevels


class UsersAndWeights(UsersAndLevels):
    """The action is the N * M users, and then one of `WEIGHT_LEVELS_DB` for each of the K users.

    Only the power rule sees these weights. The task and `info` see the true ones.
    """

    power_control = "weighted"

    def __init__(self, settings: Settings) -> None:
        parts = "the users of each subcarrier, and then a level of weight for each user"
        super().__init__(settings, settings.n_users, len(FACTORS), NEUTRAL, parts)

    @property
    def description(self) -> str:
        return f"{self.max_multiplexed} users a subcarrier, and weights"

    @property
    def stored_entries(self) -> dict[str, object]:
        return {"chooses weights": True}

    def meaning(self, actions: Array) -> Meaning:
        return Meaning(self._users(actions), weight_factors=FACTORS[actions[:, self.n_places :]])

    def wrapper_refusal(self, wrapper: str) -> str:
        return (
            f"{wrapper} only chooses users, but with power_control={self.settings.power_control!r} the "
            "action sets weights too. Leave out the wrapper or the keyword."
        )

    @classmethod
    def _requirement(cls) -> str:
        return "sets MCPC's weights itself. Make its environment with power_control='weighted'."
