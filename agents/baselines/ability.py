"""The one function that says why a baseline cannot run in a task."""

from noma_gym.actions import ActionType, Powers, UsersAndCaps, UsersAndWeights, action_class
from noma_gym.tasks import Task
from noma_gym.utils.class_names import is_built_in

from ..agent import Agent
from ..utils.importing import is_ours
from .visible_weights import shows_its_weights


def action_of(task: Task) -> ActionType:
    """Make the action type that `task` has with its keywords."""
    return action_class(task.action_type, task.settings, task.settings.n_cells > 1)(task.settings)


def is_heuristic(kind: type[Agent], task: Task) -> bool:
    """Tell whether one of our baselines assumes the usual downlink, where the task has a user's own."""
    link = task.make_link()
    is_own_downlink = link.direction == "downlink" and not (link.matches_solvers or is_built_in(type(link)))
    return kind.solves_downlink and is_ours(kind.__module__) and is_own_downlink


def why_unable(kind: type[Agent], task: Task) -> str | None:
    """Explain why an agent of this class cannot run in `task`, or return None if it can.

    The text continues a sentence that starts with the agent's name.
    """
    action, link, own = action_of(task), task.make_link(), type(task).__name__
    if not isinstance(task, kind.task_type):
        return f"runs only in the {kind.task_type.__name__} task, and this is {own}."
    if kind.ignores_pairing and action.is_assignment:
        return "may put a user on several subcarriers, which pairing=True forbids."
    if kind.solves_downlink and not (link.matches_solvers or is_heuristic(kind, task)):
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
