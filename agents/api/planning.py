"""From the arguments of `evaluate` to the study that is played."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any

from noma_gym import InputError, checks
from noma_gym.settings import merged

from ..baselines import baselines_for, name_of, why_left_out
from ..baselines.catalogue import SLOW
from ..evaluation.run.compared_agents import labelled
from ..evaluation.run.plan import Plan
from ..evaluation.scores.suite import BEST_RULE
from ..factory import run_path, source_of
from ..factory.per_point import PerPoint
from ..policies.weights import Weights
from ..scenario.points import Sweep, distinct, points_of, sweep_of, swept_keywords
from ..scenario.scenario import Scenario
from .arguments import DEFAULT_ENV, plain_keywords, without_saved_channels
from .sweeps import GivenSweep, checked_sweep, completed, suite_of

EPISODES = 100
SUITE_EPISODES = 20


def new_study(
    agents: Any,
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
    study = _study(agents, env, given, checked_sweep(sweep, given), unpickle)
    study = _in_suite(study) if suite else study
    episodes = checks.whole(
        "episodes", study.at_most_once(study.episodes) if episodes is None else episodes, 1
    )
    return dataclasses.replace(study, episodes=episodes, seed=checks.whole("seed", seed or 0, 0))


def _study(agents: Any, env: str | None, keywords: dict[str, Any], sweep: Sweep, unpickle: bool) -> Plan:
    named = {} if agents is None else labelled(agents)
    sources = [source_of(agent, unpickle) for agent in named.values() if run_path(agent)]
    trained: list[dict[str, Any]] = next(
        (source.points for source in sources if isinstance(source, PerPoint)), [{}]
    )
    scenario, runs = (
        Scenario(env or DEFAULT_ENV),
        [each for each in sources if isinstance(each, Weights | PerPoint)],
    )
    if runs and env is None:
        config = (runs[0].weights[0] if isinstance(runs[0], PerPoint) else runs[0]).config
        scenario = Scenario(config["env"], config["keywords"]).with_keywords(**config["eval_keywords"])
    if "channels" in (*keywords, *swept_keywords(sweep)):
        scenario = without_saved_channels(scenario)
    scenario = scenario.with_keywords(**keywords)
    sweep = _with_trained_points(completed(sweep, scenario), trained, keywords)
    swept = swept_keywords(sweep)
    given = scenario.with_keywords(**dict.fromkeys(swept)).keywords
    scenario = Scenario(scenario.env, {key: value for key, value in given.items() if key not in swept})
    if not named:
        first = scenario.with_keywords(**points_of(sweep)[0])
        names = [name for name in baselines_for(first.description.task) if name not in SLOW]
        named = labelled(names)
        if "optimal" not in names and (reason := why_left_out(first.description.task)):
            warnings.warn(reason, stacklevel=5)
    return Plan(scenario, named, EPISODES, 0, sweep, unpickle)


def _with_trained_points(sweep: Sweep, trained: list[dict[str, Any]], keywords: dict[str, Any]) -> Sweep:
    """A run with a policy for each point plays those, except in the keywords that are given anew."""
    given = keywords | dict.fromkeys(swept_keywords(sweep))
    kept = [key for key in merged(trained[0], given) if key not in given]
    points = []
    for point in points_of(sweep):
        matching = [each for each in trained if (each | keywords | point).items() >= each.items()]
        points += [point | more for more in distinct(matching or trained, kept)]
    return sweep_of(points) if kept else sweep


def _in_suite(study: Plan) -> Plan:
    if study.sweep:
        raise InputError(
            "A suite has its own points, and this run was trained on a sweep. Pass the folder of one point."
        )
    agents, suite = study.agents, suite_of(study.scenario)
    if BEST_RULE not in map(name_of, agents.values()):
        if BEST_RULE in agents:
            raise InputError(
                f"A suite needs the label {BEST_RULE} for that baseline. Give your agent another."
            )
        agents = agents | {BEST_RULE: BEST_RULE}
    return dataclasses.replace(study, agents=agents, episodes=SUITE_EPISODES, sweep=suite.points, suite=suite)
