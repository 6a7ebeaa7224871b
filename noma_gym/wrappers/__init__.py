"""Other shapes of action and observation, for learners that cannot take the plain ones."""

from .dict_observation import DictObservation
from .score_action import ScoreAction
from .sequential_action import SequentialAction

__all__ = ["DictObservation", "ScoreAction", "SequentialAction"]
