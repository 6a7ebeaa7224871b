"""Turns the arguments of `evaluate` into a plan."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any

from noma_gym import InputError, checks
from noma_gym.settings import merged

from ..baselines import baselines_for, why_left_out
from ..baselines.catalogue import SLOW
from ..evaluation.run.compared_agents import labelled, sources_of
from ..evaluation.run.plan import Plan
from ..evaluation.scores.suite import BEST_RULE
from ..factory import Source, source_of
from ..scenario.points import Point, Sweep, distinct, points_of, sweep_of, swept_keywords
from ..scenario.scenario import Scenario
from .arguments import DEFAULT_ENV, plain_keywords, without_saved_channels
from .sweeps import GivenSweep, checked_sweep, completed, suite_of

EPISODES = 100
SUITE_EPISODES = 20


def new_plan(
    agents: object,
    env: str | None,
    keywords: Mapping[str, Any] | None,
    sweep: GivenSweep | None,
    suite: bool,
    episodes: int | None,
    seed: int | None,
    unpickle: bool,
) -> Plan:
    """Plan what these arguments of `evaluate` ask for, with defaults for those that are None."""
    given = plain_keywords("keywords", keywords)
    points = checked_sweep(sweep, given)
    sources = {} if agents is None else sources_of(labelled(agents), unpickle)
    scenario, points = _scenario_and_sweep(list(sources.values()), env, given, points)
    sources = sources or _default_baselines(scenario.with_keywords(**points_of(points)[0]))
    plan = Plan(scenario, sources, EPISODES, sweep=points)
    plan = _in_suite(plan) if suite else plan
    episodes = checks.whole("episodes", plan.at_most_once(plan.episodes) if episodes is None else episodes, 1)
    return dataclasses.replace(plan, episodes=episodes, seed=checks.whole("seed", seed or 0, 0))


def _scenario_and_sweep(
    sources: list[Source], env: str | None, keywords: dict[str, Any], sweep: Sweep
) -> tuple[Scenario, Sweep]:
    """Complete what was asked for from the first run among the agents, and take out the swept keywords."""
    runs = [run for source in sources for run in source.runs]
    trained: list[Point] = next((source.points for source in sources if source.points), [{}])
    scenario = Scenario(env or DEFAULT_ENV)
    if runs and env is None:
        config = runs[0].config
        scenario = Scenario(config["env"], config["keywords"]).with_keywords(**config["eval_keywords"])
    if "channels" in (*keywords, *swept_keywords(sweep)):
        scenario = without_saved_channels(scenario)
    scenario = scenario.with_keywords(**keywords)
    sweep = _with_trained_points(completed(sweep, scenario), trained, keywords)
    swept = swept_keywords(sweep)
    given = scenario.with_keywords(**dict.fromkeys(swept)).keywords
    return Scenario(scenario.env, {key: value for key, value in given.items() if key not in swept}), sweep


def _default_baselines(scenario: Scenario) -> dict[str, Source]:
    task = scenario.description.task
    names = [name for name in baselines_for(task) if name not in SLOW]
    if "optimal" not in names and (reason := why_left_out(task)):
        warnings.warn(reason, stacklevel=5)
    return {name: source_of(name) for name in names}


def _with_trained_points(sweep: Sweep, trained: list[Point], keywords: dict[str, Any]) -> Sweep:
    """Add the points for which a run has a policy each, except in the keywords that are given anew."""
    given = keywords | dict.fromkeys(swept_keywords(sweep))
    as_trained = [key for key in merged(trained[0], given) if key not in given]
    points = []
    for point in points_of(sweep):
        matching = [each for each in trained if (each | keywords | point).items() >= each.items()]
        points += [point | more for more in distinct(matching or trained, as_trained)]
    return sweep_of(points) if as_trained else sweep


def _in_suite(plan: Plan) -> Plan:
    """Give a plan the points of its task's suite, and best-rule as the reference."""
    if plan.sweep:
        raise InputError(
            "A suite has its own points, and this run was trained on a sweep. Pass the folder of one point."
        )
    agents, suite = plan.agents, suite_of(plan.scenario)
    if not any(source.baseline == BEST_RULE for source in agents.values()):
        if BEST_RULE in agents:
            raise InputError(
                f"A suite needs the label {BEST_RULE} for that baseline. Give your agent another."
            )
        agents = agents | {BEST_RULE: source_of(BEST_RULE)}
    return dataclasses.replace(plan, agents=agents, episodes=SUITE_EPISODES, sweep=suite.points, suite=suite)
