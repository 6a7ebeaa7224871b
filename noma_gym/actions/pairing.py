"""The action of pairing=True, which puts each user on at most one subcarrier."""

import numpy as np

from ..kernels import kernel
from ..power import rule_of
from ..solvers.core.assignment import best_subcarriers
from ..utils.types import Array, Bools, Floats, Ints
from .base import Meaning, PowersFor
from .users import Users


class Pairing(Users):
    """The action has the space of `Users`, and always means a whole assignment.

    A user counts where it is first named. The places left over then take the users left over, both in order
    of index. So a place stays empty only if K < N * M, and a user stays out only if K > N * M.
    """

    is_assignment = True
    orthogonal_rule = "split-band"

    @property
    def description(self) -> str:
        return f"{super().description}, each on one"

    @property
    def stored_entries(self) -> dict[str, object]:
        return {"action type": type(self).__name__}

    @property
    def can_be_orthogonal(self) -> bool:
        return self.max_multiplexed == 1 or rule_of(self.settings).splits_band

    def meaning(self, actions: Array) -> Meaning:
        return Meaning(_whole_assignments(actions, self.n_users))

    def completed(self, decided: Array, powers: PowersFor) -> Array:
        named = self.checked_users(decided, (len(decided), self.n_places))
        return self.for_users(_whole_assignments(named, self.n_users), powers)

    def top_users(self, scores: Floats) -> Ints:
        """Return the assignments (rows, N, M) with the best total of their `scores` (rows, K, N)."""
        scores = np.nan_to_num(scores)
        scores /= np.maximum(abs(scores).max((1, 2), keepdims=True), 1.0)  # so that no total overflows
        return np.stack([best_subcarriers(each, self.max_multiplexed) for each in scores])

    def next_choices(self, chosen: Bools, place: Ints) -> Bools:
        """Allow the users without a place, and the empty place while there are more places than those."""
        waiting = ~chosen.any(2)
        return np.column_stack([waiting, self.n_places - place > waiting.sum(1)])

    def random_users(self, generator: np.random.Generator, rows: int) -> Ints:
        """Draw users (rows, N * M), with every way of putting them into the places equally likely."""
        tokens = np.minimum(np.arange(max(self.n_users, self.n_places)), self.n_users)
        return generator.permuted(np.tile(tokens, (rows, 1)), axis=1)[:, : self.n_places]

    @classmethod
    def _requirement(cls) -> str:
        return "puts each user on one subcarrier. Make its environment with pairing=True."


@kernel
def _whole_assignments(named: Ints, n_users: int) -> Ints:
    rows, n_subcarriers, places = named.shape
    users, placed_in = np.empty(named.shape, np.int64), np.full(n_users, -1)  # the last row that placed each
    for row in range(rows):
        for n in range(n_subcarriers):
            for m in range(places):
                user = named[row, n, m]
                if user < n_users and placed_in[user] != row:
                    users[row, n, m], placed_in[user] = user, row
                else:
                    users[row, n, m] = n_users
        waiting = 0
        for n in range(n_subcarriers):
            for m in range(places):
                while waiting < n_users and placed_in[waiting] == row:
                    waiting += 1
                if users[row, n, m] == n_users and waiting < n_users:
                    users[row, n, m], placed_in[waiting] = waiting, row
    return users
