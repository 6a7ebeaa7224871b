"""`noma_agents.plot_learning`."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ..evaluation.entrants import as_played, labelled
from ..evaluation.learning_plot import learning_figure
from ..evaluation.study import play_cell
from ..factory import run_path, source_of
from ..scenario import Scenario
from ..seeds import VALIDATION_START
from ..storage import POINTS
from ..training import folder as files
from ..training.callback import LearningCurve
from .arguments import plain_keywords


class Curve(NamedTuple):
    scenario: Scenario
    episodes: int
    log: files.Log


def plot_learning(
    agents: Any, env: str | None = None, *, keywords: Mapping[str, Any] | None = None, enlarged: bool = False
) -> Figure:
    """Validation scores against training steps.

    Args:
        agents: a list, or a mapping from labels. A run's folder or a `LearningCurve` gives a curve. A folder
            of seeds, or a list of those in a mapping, gives their mean with its interval. Any other agent
            plays the same validation episodes, and gives a level.
        env, keywords: where those others play. Without them: where the first curve was trained.
        enlarged: add a panel that shows only the top.
    """
    named = labelled(agents)
    curves = {label: curve for label, agent in named.items() if (curve := _curve(agent))}
    if not curves:
        raise ValueError("No agent has a learning curve. Pass a run's folder, or a LearningCurve.")
    (name, first), *_ = curves.items()
    tasks = {label: curve.scenario.loaded().make().task for label, curve in curves.items()}
    for label, curve in curves.items():
        if tasks[label].metrics[0] != tasks[name].metrics[0]:
            raise ValueError(f"{label} and {name} have scores of different kinds. Draw them apart.")
        if (curve.episodes, _settings(curve.scenario)) != (first.episodes, _settings(first.scenario)):
            warnings.warn(
                f"{label} was scored on {curve.episodes} episodes of {curve.scenario}, and {name} on "
                f"{first.episodes} of {first.scenario}, so their curves are not paired.",
                stacklevel=2,
            )
    others = {label: agent for label, agent in named.items() if label not in curves}
    if not others and (env or keywords):
        raise ValueError("env and keywords say where baselines play, and none is given. Leave them out.")
    scenario = (Scenario(env) if env else first.scenario).with_keywords(
        **plain_keywords("keywords", keywords)
    )
    logs = {label: curve.log for label, curve in curves.items()}
    return learning_figure(tasks[name].metrics[0], logs, levels(scenario, others, first.episodes), enlarged)


def levels(scenario: Scenario, agents: dict[str, Any], episodes: int) -> dict[str, float]:
    """Each agent's mean score on the validation episodes."""
    found, loaded = {}, scenario.loaded()
    for label, agent in agents.items():
        source = source_of(agent)
        cell = play_cell(as_played(loaded, source), source, False, VALIDATION_START, episodes)
        found[label] = sum(cell["columns"]["score"]) / episodes
    return found


def _curve(agent: Any) -> Curve | None:
    if isinstance(agent, LearningCurve):
        if not agent.log:
            raise ValueError("This LearningCurve is empty. Pass it to model.learn as its callback first.")
        return Curve(agent.scenario, agent.episodes, agent.log)
    if (path := run_path(agent)) is None or not Path(agent).expanduser().is_dir():
        return None
    if path.name == POINTS:
        raise ValueError(f"{agent} has a run for each point of a sweep. Pass the folder of one point.")
    config = files.read_config(path.parent)
    return Curve(config.scenario, config.recipe.validation_episodes, files.read_log(path.parent))


def _settings(scenario: Scenario) -> str:
    """What decides the episodes. The power rule does not."""
    keywords = sorted(
        (name, repr(each)) for name, each in scenario.keywords.items() if name != "power_control"
    )
    return f"{scenario.env.rpartition(':')[2]} {keywords}"
