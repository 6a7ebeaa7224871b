"""The baselines that each follow one fixed rule, and the tasks that each of them can play."""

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

RULES: dict[str, type[Agent]] = {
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
SLOW_RULES = ("lddp", "exhaustive", "uplink-refine")  # reports have them only by name
UNRACED_RULES = ("exhaustive",)  # best-rule never plays it, since pairing-search does where that is quick


def needed_actions(kind: type[Agent]) -> list[type[ActionType]]:
    """List the action types that an agent's class says it gives. One that only names users needs none."""
    declared: dict[type[ActionType], bool] = {
        UsersAndCaps: kind.needs_network,
        UsersAndWeights: kind.chooses_weights,
        Powers: kind.chooses_powers,
    }
    own = [kind.action_type] if kind.action_type else []
    return [*(action for action, is_needed in declared.items() if is_needed), *own]


def action_of(task: Task) -> ActionType:
    """Make the action type that `task` has with its keywords."""
    return action_class(task.action_type, task.settings, task.settings.n_cells > 1)(task.settings)


def able_to_play(kinds: Mapping[str, type[Agent]], task: Task) -> list[str]:
    """Name those among `kinds` that can play `task` with its keywords."""
    sighted, is_downlink = shows_its_weights(task), task.make_link().matches_solvers
    action = action_of(task)
    return [
        name
        for name, kind in kinds.items()
        if isinstance(task, kind.task_type)
        and (sighted or not kind.uses_weights)
        and (is_downlink or not kind.solves_downlink)
        and not (kind.ignores_pairing and action.is_assignment)
        and (not kind.is_orthogonal or action.can_be_orthogonal or kind.needed_rule(task))
        and all(isinstance(action, needed) for needed in needed_actions(kind))
        and not kind.refusal(task)
    ]
