"""Agents that need no training."""

from noma_gym.tasks import Task

from ..agent import Agent
from .backlog import Backlog
from .blind import Random, RoundRobin
from .greedy import Ftpc, Greedy, MaxGain
from .planner import Planner
from .solving import Jspa, Lddp, Optimal, Scus

BASELINES: dict[str, type[Agent]] = {
    "random": Random,
    "round-robin": RoundRobin,
    "max-gain": MaxGain,
    "greedy": Greedy,
    "ftpc": Ftpc,
    "scus": Scus,
    "lddp": Lddp,
    "jspa": Jspa,
    "optimal": Optimal,
    "planner": Planner,
    "backlog": Backlog,
}


def baselines_for(task: Task) -> list[str]:
    """The names of those that can play `task`."""
    return [name for name, kind in BASELINES.items() if isinstance(task, kind.task_type)]
