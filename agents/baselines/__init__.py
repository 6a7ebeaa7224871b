"""Agents that need no training."""

from noma_gym.tasks import Task

from ..agent import Agent
from .backlog import Backlog
from .blind import Random, RoundRobin
from .central import Central
from .cover import Cover
from .fitting import shows_its_weights
from .greedy import Ftpc, Greedy, MaxGain
from .levels import Pricing, SoftReuse
from .planner import Planner
from .search import Search
from .solving import EnergyOptimal, Jspa, Lddp, Oma, Optimal, Scus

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
    "cover": Cover,
    "search": Search,
    "energy-optimal": EnergyOptimal,
    "soft-reuse": SoftReuse,
    "pricing": Pricing,
    "central": Central,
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
        if isinstance(task, kind.task_type)
        and (sighted or not kind.uses_weights)
        and (task.settings.n_cells > 1 or not kind.needs_network)
    ]


def check_can_play(name: str, kind: type[Agent], task: Task) -> None:
    own = type(task).__name__
    if not isinstance(task, kind.task_type):
        raise ValueError(
            f"{name} plays only the {kind.task_type.__name__} task, and this is {own}. "
            f"Choose from: {', '.join(baselines_for(task))}."
        )
    if kind.needs_network and task.settings.n_cells == 1:
        raise ValueError(f"{name} plays only networks. Use NomaNetwork-v0, or set n_cells=7.")
    if kind.uses_weights and not shows_its_weights(task):
        raise ValueError(
            f"{name} would solve another problem than the step does, because {own}.weights differs from "
            "weights_from(features). Override weights_from or features too, so that the two agree."
        )
