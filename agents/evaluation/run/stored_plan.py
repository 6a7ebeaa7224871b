"""A plan as plan.json holds it."""

import dataclasses
import hashlib
import json
from pathlib import Path
from typing import Any

from noma_gym import InputError

from ...factory import Source, run_path, source_of
from ...factory.objects import is_users_factory
from ...factory.source import without_shared_objects
from ...scenario.scenario import Scenario
from ...utils.importing import users_object
from ...utils.storage import damaged, read_json
from ...utils.stored_names import check_stored_names
from ..scores.suite import Suite
from .plan import Plan

PLAN = "plan.json"


def stored_form(plan: Plan) -> dict[str, Any]:
    """Describe a plan in JSON's types. Its digests notice weights or gains that changed under one name."""
    sources = plan.agents.values()
    paths = [source.file for source in sources if source.file]
    paths += [run.path for source in sources if source.points for run in source.runs]
    recordings = {id(each): each for s in plan.scenarios if (each := s.keywords.get("channels")) is not None}
    contents = [*(path.read_bytes() for path in paths), *(each.gain.data for each in recordings.values())]
    settings = {
        "scenario": {"env": plan.scenario.env, "keywords": plan.scenario.keywords},
        "agents": {label: source.stored_name for label, source in plan.agents.items()},
        "episodes": plan.episodes,
        "seed": plan.seed,
        "sweep": plan.sweep,
        **({"suite": plan.suite._asdict()} if plan.suite else {}),
    }
    digests = [hashlib.sha256(content).hexdigest() for content in contents]
    return dict(json.loads(json.dumps({"study": settings, "digests": digests})))


def read_plan(folder: Path, unpickle: bool = False) -> Plan:
    """Read the plan of the evaluation in `folder`. Only `unpickle` lets it import code from that folder."""
    path = folder / PLAN
    contents = read_json(path)
    try:
        stored = contents["study"]
        _check_form(stored)
        suite = Suite(**stored["suite"]) if "suite" in stored else None
        plan = Plan(**stored | {"scenario": Scenario(**stored["scenario"]), "agents": {}, "suite": suite})
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(path, error) from None
    if objects := [label for label, name in stored["agents"].items() if name is None]:
        raise InputError(
            f"{folder} compares objects from Python ({', '.join(objects)}), which were not stored. "
            "Call evaluate again as before, with this folder as `out`."
        )
    if not unpickle:
        check_stored_names(stored, path)
    agents = {
        label: source_of(name, unpickle=True) if unpickle else _checked_source(name, path)
        for label, name in stored["agents"].items()
    }
    return dataclasses.replace(plan, agents=without_shared_objects(agents))


def _check_form(stored: object) -> None:
    """Raise unless a stored plan has the types that `stored_form` gives it."""
    match stored:
        case {"scenario": {"env": str(), "keywords": dict()}, "agents": dict(agents), "sweep": sweep}:
            is_grid = isinstance(sweep, dict) and all(
                each and isinstance(each, list) for each in sweep.values()
            )
            is_list = isinstance(sweep, list) and sweep and all(isinstance(each, dict) for each in sweep)
            are_names = agents and all(isinstance(each, str | None) for each in agents.values())
            if (is_grid or is_list) and are_names:
                return
    raise InputError("it does not describe an evaluation")


def _checked_source(name: str, path: Path) -> Source:
    """Look up an agent that the plan at `path` names, unless it is no factory or brings code of its own."""
    if ":" in name and not run_path(name) and not is_users_factory(users_object(name)):
        raise InputError(
            f"{path} names the agent {name!r}, which is no Agent and no factory of one. Restore that file."
        )
    source = source_of(name)
    check_stored_names([run.config for run in source.runs], path)
    return source
