"""Local search over assignments, by exchanges of users."""

from noma_gym.actions import Pairing
from noma_gym.utils.types import Floats, Ints

from ...agent import Agent
from ..general.exchanges import improved, user_exchanges
from ..general.trials import Trials
from .assigning import by_gains_in_db


class Swap(Agent):
    """Starts from `Hungarian`, and exchanges two users for as long as the task's `slot_value` rises.

    A user may also move to an empty place, or give its place to a user who has none. This is the swap
    matching of Di, Song and Li (2016), with the task's objective in place of the users' preferences.
    The search has a budget of trials, which a large cell spends on the most promising exchanges of users.
    """

    action_type = Pairing
    uses_weights = True

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        trials = Trials(self.layout, observations)
        return improved(trials, by_gains_in_db(self.layout, trials.noise), user_exchanges)
