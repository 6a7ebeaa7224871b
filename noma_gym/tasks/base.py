"""What the simulation, the agents and the reports ask of a task."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from .._random import Generators
from .._types import Floats
from ..channels import Cell, Channel, Network, Playback
from ..problem import Problem
from ..settings import Settings

Info = dict[str, Floats]

# No SNR that an observation can hold gives more bit/s/Hz than this.
MAX_EFFICIENCY = 128.0


class Metric(NamedTuple):
    """A figure of an episode: its column in a CSV file, and how a table shows it."""

    name: str
    label: str
    scale: float = 1.0
    digits: int = 2


class Task(ABC):
    """One task's rules, for a batch of episodes that run in step. State has a leading batch axis.

    Randomness is drawn in blocks of slots. The `cursor` that methods receive is the slot's place in
    the latest block.
    """

    settings_type: ClassVar[type[Settings]] = Settings
    terminates: ClassVar[bool] = False  # whether the last slot terminates the episode or truncates it
    myopic: ClassVar[bool] = False  # true if a choice cannot change later slots
    user_info: ClassVar[tuple[str, ...]] = ()  # the (K,) entries that `settle` adds to `info`
    slot_info: ClassVar[tuple[str, ...]] = ()  # and the entries of one number
    power_control: ClassVar[str | type | None] = None  # its own power rule, unless the keyword names another
    draws_weights: ClassVar[bool] = False  # true if it heeds the keyword `weights`
    plays_networks: ClassVar[bool] = True  # each cell is then a row of the batch
    metrics: ClassVar[tuple[Metric, ...]] = (Metric("score", "return"),)  # the first is the score
    bounded: ClassVar[bool] = False  # true if it has a `score_bound` or an `episode_bound`
    bound_info: ClassVar[
        tuple[str, ...]
    ] = ()  # entries of `info` that the bound needs and no agent can change

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.rate_unit = 10 * settings.bandwidth / settings.n_users  # features count rates in this

    @classmethod
    def rule_for_users(cls) -> str | type:
        """The power rule for agents that name users, where the keyword asks for more than users."""
        own = cls.power_control or cls.settings_type.power_control
        return "mcpc" if own in ("agent", "weighted") else own

    @property
    def is_slot_optimum_a_ceiling(self) -> bool:
        """Whether the best weighted sum-rate of each slot is the best that an agent can do."""
        return False

    def make_channel(self) -> Channel:
        if self.settings.n_cells > 1:
            return Network(self.settings)
        return Cell(self.settings) if self.settings.channels is None else Playback(self.settings)

    @property
    @abstractmethod
    def feature_limits(self) -> dict[str, list[float]]:
        """The features by name, in order, each with the upper limits of its columns. None is negative."""

    @abstractmethod
    def weights_from(self, features: Floats) -> Floats:
        """The weights (..., K) behind observed `features` (..., K, F)."""

    @abstractmethod
    def begin(self, size: int) -> None:
        """Start `size` episodes."""

    @abstractmethod
    def draw(self, generators: Generators, slots: int) -> None:
        """Draw the randomness of the next `slots` slots, row i from `generators[i]`."""

    def redraw(self, generators: Generators, cursor: int) -> None:  # noqa: B027
        """Draw again what is still unseen of the current slot. Later slots get a new `draw`."""

    @abstractmethod
    def weights(self, cursor: int) -> Floats:
        """The slot's weights, contiguous float64 (batch, K)."""

    @abstractmethod
    def features(self, cursor: int) -> Floats:
        """What the agent sees of the slot, float64 (batch, K, F)."""

    @abstractmethod
    def settle(self, cursor: int, info: Info) -> Floats:
        """Take in the slot's `info["rate"]` and `info["wsr"]`, add `user_info`, and return the rewards."""

    def summarise(self, totals: Mapping[str, Floats]) -> Info:
        """The `metrics` (batch,), from each entry of `info` and "reward" summed over the episode."""
        return {"score": totals["reward"]}

    def score_bound(self, problems: Sequence[Problem]) -> float:
        """For a `bounded` task, a score that no agent can exceed in an episode of these slots."""
        raise NotImplementedError(f"{type(self).__name__} has no bound on its score.")

    def episode_bound(self, problems: Sequence[Problem], history: Mapping[str, Floats]) -> float:
        """`score_bound`, for a task that also needs its `bound_info`: each as (slots, ...) in `history`."""
        return self.score_bound(problems)

    def share_of_bound(self, score: Floats, bound: Floats) -> Floats:
        """How near scores come to their `score_bound`. Here they are means of logarithms."""
        return np.exp(score - bound)

    def user_bars(self, row: int, info: Info) -> tuple[str, Floats]:
        """The label and the heights (K,) of the bars in one episode's rendered frame."""
        return "rate in this slot (Mbit/s)", np.asarray(info["rate"][row] / 1e6)

    def user_marks(self) -> tuple[str, Floats] | None:
        """The label and the heights (K,) of marks across those bars, if there are any."""
        return None
