"""The baselines, which are schedulers that need no training."""

from noma_gym import InputError
from noma_gym.tasks import Task

from ..agent import Agent
from .ability import why_unable
from .best.best_rule import BestOma, BestRule
from .catalogue import CATALOGUE, able_to_run
from .channel_blind import Random, RoundRobin
from .deadline.backlog import Backlog
from .deadline.urgency import Urgency, UrgencyWeighted
from .fair_frame import Planner
from .greedy import Ftpc, Greedy, MaxGain
from .min_rate.cover import Cover
from .min_rate.search import Search
from .multicell.central import Central
from .multicell.power_caps import Pricing, SoftReuse
from .pairing.assigning import Hungarian, MaxMinOptimal, NearFar
from .pairing.exhaustive import Exhaustive
from .pairing.search import PairingSearch
from .pairing.swap import Swap
from .solving import EnergyOptimal, Jspa, Lddp, Oma, Optimal, Scus
from .uplink.refining import UplinkRefine
from .uplink.solving import UplinkGreedy, UplinkSearch
from .uplink.utilities import UplinkFair, UplinkUrgency
from .visible_weights import shows_its_weights

__all__ = [
    "BASELINES",
    "Backlog",
    "BestOma",
    "BestRule",
    "Central",
    "Cover",
    "EnergyOptimal",
    "Exhaustive",
    "Ftpc",
    "Greedy",
    "Hungarian",
    "Jspa",
    "Lddp",
    "MaxGain",
    "MaxMinOptimal",
    "NearFar",
    "Oma",
    "Optimal",
    "PairingSearch",
    "Planner",
    "Pricing",
    "Random",
    "RoundRobin",
    "Scus",
    "Search",
    "SoftReuse",
    "Swap",
    "UplinkFair",
    "UplinkGreedy",
    "UplinkRefine",
    "UplinkSearch",
    "UplinkUrgency",
    "Urgency",
    "UrgencyWeighted",
    "baselines_for",
    "check_can_play",
    "name_of",
    "shows_its_weights",
    "why_left_out",
]

BASELINES: dict[str, type[Agent]] = CATALOGUE | {"oma": BestOma, "best-rule": BestRule}
HIDDEN_WEIGHTS = (
    "The task's weights differ from weights_from(features), so the baselines that need them are left out."
)


def baselines_for(task: Task) -> list[str]:
    """Name the baselines that can run in `task`."""
    return able_to_run(BASELINES, task)


def why_left_out(task: Task) -> str | None:
    """Explain why `baselines_for(task)` leaves out the solver baselines, such as `optimal`.

    It returns None if there is nothing to explain.
    """
    return None if shows_its_weights(task) else HIDDEN_WEIGHTS


def name_of(agent: object) -> str | None:
    """Return the name of a baseline, given its name, class or instance. Return None for anything else."""
    if isinstance(agent, str):
        return agent if agent in BASELINES else None
    return next((name for name, kind in BASELINES.items() if agent is kind or type(agent) is kind), None)


def check_can_play(name: str, kind: type[Agent], task: Task) -> None:
    """Raise `InputError` unless an agent of the class `kind` can run in `task`. The message uses `name`."""
    if reason := why_unable(kind, task):
        raise InputError(f"{name} {reason} These baselines can run here: {', '.join(baselines_for(task))}.")
    if (rule := kind.needed_rule(task)) and rule != task.settings.power_control:
        raise InputError(
            f"{name} needs power_control={rule!r} here. Make its environment with that keyword, or pass it "
            "to evaluate, which does so."
        )
