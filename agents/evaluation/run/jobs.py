"""The jobs of an evaluation, which may run on a worker. Each returns an outcome that JSON can hold."""

from typing import Any

from noma_gym import InputError
from noma_gym.utils.class_names import Named

from ...baselines import BestRule
from ...factory import agent_from, classified
from ...factory.outside.callers import reads_true_state, runs_users_code
from ...factory.outside.refusals import is_refusal
from ...factory.source import ObjectSource
from ...policies.weights import Weights
from ...scenario.scenario import Scenario
from ..scores.metrics import DECISION_LATENCY, DECISION_TIME
from .bounds import score_bounds
from .episodes import Watch, run_episodes


def run_agent(
    scenario: Scenario,
    source: Any,
    losses: bool,
    seed: int,
    episodes: int,
    may_leave_gap: bool = False,
    times_decisions: bool = False,
    watch: Watch | None = None,
) -> dict[str, Any]:
    """Play the episodes from `seed` on. `losses` adds what the agent's users score with the task's powers.

    With `may_leave_gap`, the outcome of an agent that cannot play here is the reason for that. With
    `times_decisions`, a new agent goes through the episodes again, one at a time, to measure its latency.
    """
    env = scenario.make_single()
    agent = agent_from(classified(source).take(), env, seed)
    try:
        columns, rates = run_episodes(scenario, agent, seed, episodes, env, losses, watch=watch)
        if times_decisions:
            again = agent_from(classified(source).take(), env, seed)
            alone, _ = run_episodes(scenario, again, seed, episodes, env, largest_batch=1)
            columns[DECISION_LATENCY.name] = alone[DECISION_TIME.name]
    except Exception as error:
        if may_leave_gap and is_refusal(error, runs_users_code(agent)):
            return {"gap": gap_reason(error)}
        raise
    listed = {name: values.tolist() for name, values in columns.items()}
    notes = {
        "reads_true_state": reads_true_state(agent),
        "played": agent.played if isinstance(agent, BestRule) else None,
    }
    return {"columns": listed, "rates": rates.tolist(), **notes}


def classes_named_by(source: Any) -> list[Named]:
    """List the classes that a worker looks up to build a run's policy, or to build that of its agent anew."""
    weights = getattr(source.agent, "weights", None) if isinstance(source, ObjectSource) else source
    return weights.design.named_classes() if isinstance(weights, Weights) else []


def gap_reason(error: Exception) -> str:
    """Word an agent's failure for the note under a table."""
    return str(error) if type(error) is InputError else f"{type(error).__name__}: {error}"


def compute_bounds(scenario: Scenario, seed: int, episodes: int) -> dict[str, Any]:
    """Compute the ceiling on the score of each episode from `seed` on."""
    return {"columns": {"bound": score_bounds(scenario, seed, episodes).tolist()}}
