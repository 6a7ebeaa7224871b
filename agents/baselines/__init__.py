"""Agents that need no training."""

from noma_gym.tasks import Task

from ..agent import Agent
from .backlog import Backlog
from .blind import Random, RoundRobin
from .fitting import shows_its_weights
from .greedy import Ftpc, Greedy, MaxGain
from .planner import Planner
from .solving import Jspa, Lddp, Oma, Optimal, Scus

BASELINES: dict[str, type[Agent]] = {
    "random": Random,
    "round-robin": RoundRobin,
    "max-gain": MaxGain,
    "greedy": Greedy,
    "ftpc": Ftpc,
    "scus": Scus,
    "lddp": Lddp,
    "jspa": Jspa,
    "oma": Oma,
    "optimal": Optimal,
    "planner": Planner,
    "backlog": Backlog,
}
HIDDEN_WEIGHTS = (
    "The task's weights differ from weights_from(features), so the baselines that need them are left out."
)


def baselines_for(task: Task) -> list[str]:
    """The names of those that can play `task`."""
    sighted = shows_its_weights(task)
    return [
        name
        for name, kind in BASELINES.items()
        if isinstance(task, kind.task_type) and (sighted or not kind.uses_weights)
    ]


def check_can_play(name: str, kind: type[Agent], task: Task) -> None:
    own = type(task).__name__
    if not isinstance(task, kind.task_type):
        raise ValueError(
            f"{name} plays only the {kind.task_type.__name__} task, and this is {own}. "
            f"Choose from: {', '.join(baselines_for(task))}."
        )
    if kind.uses_weights and not shows_its_weights(task):
        raise ValueError(
            f"{name} would solve another problem than the step does, because {own}.weights differs from "
            "weights_from(features). Override weights_from or features too, so that the two agree."
        )
