"""The catalogue of baselines, and the one function that says why a baseline cannot run in a task."""

from collections.abc import Mapping

from noma_gym.actions import ActionType, Powers, UsersAndCaps, UsersAndWeights, action_class
from noma_gym.tasks import Task

from ..agent import Agent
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
from .solving import EnergyOptimal, Jspa, Lddp, Optimal, Scus
from .uplink.refining import UplinkRefine
from .uplink.solving import UplinkGreedy, UplinkSearch
from .uplink.utilities import UplinkFair, UplinkUrgency
from .visible_weights import shows_its_weights

# best-rule and oma choose among these.
CATALOGUE: dict[str, type[Agent]] = {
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
    "urgency": Urgency,
    "urgency-weighted": UrgencyWeighted,
    "cover": Cover,
    "search": Search,
    "energy-optimal": EnergyOptimal,
    "soft-reuse": SoftReuse,
    "pricing": Pricing,
    "central": Central,
    "near-far": NearFar,
    "hungarian": Hungarian,
    "swap": Swap,
    "pairing-search": PairingSearch,
    "exhaustive": Exhaustive,
    "max-min-optimal": MaxMinOptimal,
    "uplink-greedy": UplinkGreedy,
    "uplink-search": UplinkSearch,
    "uplink-refine": UplinkRefine,
    "uplink-fair": UplinkFair,
    "uplink-urgency": UplinkUrgency,
}
SLOW = ("lddp", "exhaustive", "uplink-refine")  # reports include these only if they are named
# best-rule never chooses these. Where exhaustive is quick, pairing-search tries every assignment too.
NEVER_CHOSEN = ("exhaustive",)


def action_of(task: Task) -> ActionType:
    """Make the action type that `task` has with its keywords."""
    return action_class(task.action_type, task.settings, task.settings.n_cells > 1)(task.settings)


def able_to_run(kinds: Mapping[str, type[Agent]], task: Task) -> list[str]:
    """Return the names of the `kinds` that can run in `task` with its keywords."""
    return [name for name, kind in kinds.items() if why_unable(kind, task) is None]


def why_unable(kind: type[Agent], task: Task) -> str | None:
    """Explain why an agent of this class cannot run in `task`, or return None if it can.

    The text continues a sentence that starts with the agent's name.
    """
    action, link, own = action_of(task), task.make_link(), type(task).__name__
    if not isinstance(task, kind.task_type):
        return f"runs only in the {kind.task_type.__name__} task, and this is {own}."
    if kind.ignores_pairing and action.is_assignment:
        return "may put a user on several subcarriers, which pairing=True forbids."
    if kind.solves_downlink and not link.matches_solvers:
        return f"solves the usual downlink, and {own} has the link {type(link).__name__}."
    if kind.is_orthogonal and not (action.can_be_orthogonal or kind.needed_rule(task)):
        return (
            f"serves one user on each subcarrier, which the action {type(action).__name__} cannot ask for. "
            "For orthogonal access, evaluate best-rule with max_multiplexed=1."
        )
    if kind.needs_network and task.settings.n_cells == 1:
        return "runs only in networks. Use NomaNetwork-v0, or set n_cells=7."
    if kind.uses_weights and not shows_its_weights(task):
        return (
            f"would solve another problem than the step does, because {own}.weights differs from "
            "weights_from(features). Override weights_from or features too, so that the two agree."
        )
    missing = (needed._requirement() for needed in _needed_actions(kind) if not isinstance(action, needed))
    return next(missing, None) or kind.refusal(task)


def _needed_actions(kind: type[Agent]) -> list[type[ActionType]]:
    """List the action types that an agent's class requires. An agent that only names users needs none."""
    declared: dict[type[ActionType], bool] = {
        UsersAndCaps: kind.needs_network,
        UsersAndWeights: kind.chooses_weights,
        Powers: kind.chooses_powers,
    }
    own = [kind.action_type] if kind.action_type else []
    return [*(action for action, is_needed in declared.items() if is_needed), *own]
