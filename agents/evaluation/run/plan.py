"""The plan of an evaluation, which has a job for each agent at each swept point."""

import functools
import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from noma_gym import InputError, checks
from noma_gym.settings import READING_KEYWORDS
from noma_gym.tasks import Metric
from noma_gym.utils.limits import MAX_EPISODES

from ...baselines import name_of
from ...factory import agent_from, classified, run_path, source_of
from ...factory.objects import is_users_factory
from ...factory.outside.refusals import refusal_errors
from ...factory.outside.wrappers import warn_of_new_statistics
from ...factory.per_point import PerPoint
from ...factory.runs import Shipped
from ...factory.source import without_shared_objects
from ...policies.weights import Weights
from ...scenario.points import Sweep, points_of, swept_keywords
from ...scenario.scenario import Scenario
from ...scenario.worker_setup import Definitions
from ...utils.code_digests import names_in
from ...utils.importing import users_object
from ...utils.seeds import EVALUATION_END
from ...utils.storage import damaged, read_json
from ...utils.stored_names import check_stored_names
from ...utils.workers import Workers
from ..results import Results
from ..scores.assembly import Played, assembled
from ..scores.metrics import DECISION_LATENCY, DISTANCE_FROM_BOUND, LOSSES, SHARE_OF_BOUND, metrics_of
from ..scores.paired_episodes import pairing_note
from ..scores.suite import BEST_RULE, Suite
from .bounds import has_bound
from .compared_agents import scenario_for, split_band_note, unheeded_rule_note
from .duration import LateNotice, warn_if_long
from .jobs import classes_named_by, compute_bounds, gap_reason, run_agent
from .resuming import BOUND, PLAN, FinishedJobs, job_key


def _check_form(stored: Any) -> None:
    """Raise unless a stored study has the types that `Plan.description` gives it."""
    match stored:
        case {"scenario": {"env": str(), "keywords": dict()}, "agents": dict(agents), "sweep": sweep}:
            is_grid = isinstance(sweep, dict) and all(
                each and isinstance(each, list) for each in sweep.values()
            )
            is_list = isinstance(sweep, list) and sweep and all(isinstance(each, dict) for each in sweep)
            if (
                (is_grid or is_list)
                and agents
                and all(isinstance(each, str | None) for each in agents.values())
            ):
                return
    raise InputError("it does not describe an evaluation")


class Entry(NamedTuple):
    """An agent at one point, with its own power rule; or the reason why it cannot play there."""

    scenario: Scenario
    source: Any
    refusal: Exception | None = None


@dataclass(frozen=True)
class Plan:
    """Agents to play on the same episodes.

    Attributes:
        agents: each agent's label, and what `make_agent` takes for it.
        sweep: keywords with the values to combine, or a list of points that all have the same keywords.
        suite: the suite whose points are those of `sweep`, if any.
        times_decisions: whether the latency of one decision alone is measured too.
    """

    scenario: Scenario
    agents: dict[str, Any]
    episodes: int
    seed: int = 0
    sweep: Sweep = field(default_factory=dict)
    unpickle: bool = False
    suite: Suite | None = None
    times_decisions: bool = False

    @functools.cached_property
    def sources(self) -> list[Any]:
        return without_shared_objects([source_of(agent, self.unpickle) for agent in self.agents.values()])

    @property
    def names(self) -> dict[str, str | None]:
        """Each agent as a plan stores it. An object has no name by which it could be found again."""
        return {
            label: str(path.resolve())
            if (path := run_path(agent))
            else agent
            if isinstance(agent, str)
            else None
            for label, agent in self.agents.items()
        }

    @property
    def points(self) -> list[dict[str, Any]]:
        return points_of(self.sweep)

    @functools.cached_property
    def scenarios(self) -> list[Scenario]:
        """One for each point, with the channel file read."""
        reads_files = any(name in ("channels", *READING_KEYWORDS) for name in swept_keywords(self.sweep))
        base = self.scenario if reads_files else self.scenario.with_keywords(**self.points[0]).loaded()
        return [base.with_keywords(**point).loaded() for point in self.points]

    @functools.cached_property
    def entries(self) -> list[list[Entry]]:
        """For each point and agent."""
        agents = list(zip(self.agents.values(), self.sources, strict=True))
        pairs = zip(self.scenarios, self.points, strict=True)
        return [[self._entry(scenario, point, *each) for each in agents] for scenario, point in pairs]

    @functools.cached_property
    def metrics(self) -> tuple[Metric, ...]:
        layouts = [each.scenario.description.layout for row in self.entries for each in row]
        in_one_cell = all(each.n_cells == 1 for each in layouts)
        losses = any(not (each.action.names_users or each.task.action_type) for each in layouts)
        metrics = metrics_of(layouts[0].task, in_one_cell and losses)
        of_bound = SHARE_OF_BOUND.name, DISTANCE_FROM_BOUND
        is_bounded = (
            in_one_cell and all(each.task.bound_applies for each in layouts) and has_bound(layouts[0].task)
        )
        return tuple(each for each in metrics if is_bounded or each.name not in of_bound)

    def at_most_once(self, episodes: int) -> int:
        """`episodes`; or fewer, if the channels play in order and hold no more instances."""
        return min(episodes, *(scenario.description.instances or episodes for scenario in self.scenarios))

    def check(self) -> None:
        """Raise now for whatever would fail later. An agent that can play only some points leaves gaps."""
        checks.whole("episodes", self.episodes, 1, MAX_EPISODES)
        checks.whole("seed", self.seed, 0, EVALUATION_END - self.episodes)
        for own in zip(*self.entries, strict=True):
            if own[0].refusal is not None and all(each.refusal for each in own):
                raise own[0].refusal

    def description(self) -> dict[str, Any]:
        """The study as stored. Its digests notice weights or gains that changed under the same name."""
        paths = [path for path in map(run_path, self.agents.values()) if path]
        swept = (source for source in self.sources if isinstance(source, PerPoint))
        paths += [each.path for source in swept for each in source.weights]
        recordings = {
            id(each): each for s in self.scenarios if (each := s.keywords.get("channels")) is not None
        }
        contents = [*(path.read_bytes() for path in paths), *(each.gain.data for each in recordings.values())]
        digests = [hashlib.sha256(content).hexdigest() for content in contents]
        scenario = {"env": self.scenario.env, "keywords": self.scenario.keywords}
        study = {"scenario": scenario, "agents": self.names, "episodes": self.episodes, "seed": self.seed}
        study |= {"sweep": self.sweep} | ({"suite": self.suite._asdict()} if self.suite else {})
        return dict(json.loads(json.dumps({"study": study, "digests": digests})))

    @classmethod
    def stored_in(cls, folder: Path, unpickle: bool = False) -> Self:
        plan = read_json(folder / PLAN)
        try:
            stored = plan["study"]
            _check_form(stored)
            suite = Suite(**stored["suite"]) if "suite" in stored else None
            study = cls(
                **stored | {"scenario": Scenario(**stored["scenario"]), "suite": suite}, unpickle=unpickle
            )
        except (KeyError, TypeError, ValueError) as error:
            raise damaged(folder / PLAN, error) from None
        if objects := [label for label, name in study.agents.items() if name is None]:
            raise InputError(
                f"{folder} compares objects from Python ({', '.join(objects)}), which were not stored. "
                "Call evaluate again as before, with this folder as `out`."
            )
        if not unpickle:
            study._check_stored_code(folder / PLAN, stored)
        return study

    def _check_stored_code(self, plan: Path, stored: dict[str, Any]) -> None:
        """Refuse names that would import code from the report's folder, or call what is no factory."""
        check_stored_names(stored, plan)
        for name in self.agents.values():
            if run_path(name):
                source = source_of(name)
                runs = source.weights if isinstance(source, PerPoint) else [source]
                check_stored_names([each.config for each in runs], plan)
            elif ":" in name and not is_users_factory(users_object(name)):
                raise InputError(
                    f"{plan} names the agent {name!r}, which is no Agent and no factory of one. Restore "
                    "that file."
                )

    def run(
        self,
        workers: Workers,
        folder: Path | None = None,
        report: Callable[[int, int], None] = lambda *_: None,
    ) -> Results:
        """Run every job that `folder` does not hold yet. `report` gets the jobs done and their total."""
        for scenario in self.scenarios:
            scenario.warn_of_repeats(self.episodes)
        jobs, kept, outcomes = self._jobs(), None, {}
        if folder is not None:
            kept = FinishedJobs(folder, list(self.names.values()), self._has(LOSSES[0]), self.description())
            kept.claim(self._code_names())
            outcomes = {key: each for key, each in kept.read(list(jobs)).items() if self._is_whole(each)}
        warn_if_long(self._pending(outcomes), self.episodes, workers.count, self.times_decisions)
        for key, job in jobs.items():
            if key not in outcomes:
                workers.submit(key, *job, self.seed, self.episodes)
        report(len(outcomes), len(jobs))
        for key, outcome in workers.results():
            outcomes[key] = outcome
            if kept is not None:
                kept.write(key, outcome)
            report(len(outcomes), len(jobs))
        return self._results(outcomes)

    def _code_names(self) -> list[str]:
        """Name the code of every environment, and the code with which each run was trained."""
        entries = [entry for row in self.entries for entry in row]
        scenarios = {str(entry.scenario): entry.scenario for entry in entries}.values()
        runs = [entry.source for entry in entries if isinstance(entry.source, Weights)]
        return [
            *(name for scenario in scenarios for name in scenario.code_names),
            *(name for run in runs for name in (*names_in(run.digests), *run.design.named_classes())),
        ]

    def _is_whole(self, outcome: dict[str, Any]) -> bool:
        """Tell whether a kept outcome has the latency, if that is asked for now."""
        columns = outcome["columns"]
        return not self.times_decisions or DECISION_LATENCY.name in columns or BOUND in columns

    def _pending(self, finished: dict[str, Any]) -> list[tuple[str, Scenario, Any]]:
        return [
            (label, entry.scenario, entry.source)
            for index, row in enumerate(self.entries)
            for number, (label, entry) in enumerate(zip(self.agents, row, strict=True))
            if entry.refusal is None and job_key(index, number) not in finished
        ]

    def _has(self, metric: Metric) -> bool:
        return any(each.name == metric.name for each in self.metrics)

    def _jobs(self) -> dict[str, tuple[Any, ...]]:
        """Each job's function, with those of its arguments that come before the seed and the episodes."""
        jobs: dict[str, tuple[Any, ...]] = {}
        options: dict[str, Any] = {
            "may_leave_gap": len(self.points) > 1,
            "times_decisions": self.times_decisions,
        }
        for index, scenario in enumerate(self.scenarios):
            for number, (played, source, refusal) in enumerate(self.entries[index]):
                if refusal is None:
                    call = Definitions.of(played, classes_named_by(source)).install_and_call
                    decisions = len(self.points) * self.episodes * played.description.settings.episode_slots
                    watch = (
                        LateNotice(list(self.agents)[number], decisions)
                        if classified(source).runs_users_code
                        else None
                    )
                    play = functools.partial(run_agent, **options, watch=watch)
                    jobs[job_key(index, number)] = call, play, played, source, self._has(LOSSES[0])
            if self._has(SHARE_OF_BOUND):
                call = Definitions.of(scenario).install_and_call
                jobs[job_key(index, BOUND)] = call, compute_bounds, scenario
        return jobs

    def _entry(self, scenario: Scenario, point: dict[str, Any], agent: Any, source: Any) -> Entry:
        settings = scenario.description.settings  # a point that is wrong in itself is an error, and no gap
        is_users = name_of(agent) is None and not isinstance(source, Weights | PerPoint | Shipped)
        try:
            if isinstance(source, PerPoint):
                source = source.at(settings, self.scenario.keywords | point)
            played = scenario_for(scenario, source)
            agent_from(source, env := played.make_single(), self.seed)
        except refusal_errors(is_users) as error:
            return Entry(scenario, source, error)
        warn_of_new_statistics(env)
        return Entry(played, source)

    def _results(self, outcomes: dict[str, Any]) -> Results:
        everything = [
            Played(
                point,
                label,
                name_of(self.agents[label]),
                entry.scenario,
                {"gap": gap_reason(entry.refusal)} if entry.refusal else outcomes[job_key(index, number)],
                outcomes.get(job_key(index, BOUND)),
            )
            for index, point in enumerate(self.points)
            for number, (label, entry) in enumerate(zip(self.agents, self.entries[index], strict=True))
        ]
        fields, settings = assembled(everything, self.metrics), self.scenarios[0].description.settings
        fields["quantities"] = {keyword: settings.quantity_of(keyword) for keyword in self.points[0]}
        unheeded = (
            note(label, asked, entry.scenario)
            for asked, entries in zip(self.scenarios, self.entries, strict=True)
            for label, entry in zip(self.agents, entries, strict=True)
            for note in (unheeded_rule_note, split_band_note)
        )
        fields["notes"] += tuple(dict.fromkeys(filter(None, unheeded)))
        if self.suite:
            best = (row.agent for row in fields["rows"] if row.baseline == BEST_RULE)
            fields |= {"suite": self.suite, "chosen_reference": next(best, None)}
        elif note := pairing_note(self.points, self.scenarios):
            fields["notes"] += (note,)
        return Results(self.scenario, self.seed, **fields)
