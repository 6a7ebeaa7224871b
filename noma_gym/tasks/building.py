"""From a task's name and an environment's keywords to the task."""

import warnings

from ..power import POWER_RULES, rule_of
from ..settings import Settings
from ..utils.class_names import is_built_in, resolve
from ..utils.errors import InputError
from ..utils.types import Keywords
from .base import Task


def make_task(task: str | type[Task], keywords: Keywords) -> Task:
    """Build a task, given as a class or as "module:Class", from an environment's keywords."""
    task_type = resolve(task)
    if not (isinstance(task_type, type) and issubclass(task_type, Task)):
        raise TypeError(f"{task!r} is no task. Subclass noma_gym.tasks.Task, and pass the class itself.")
    if task_type.power_control is not None:
        keywords = {"power_control": task_type.power_control} | keywords
    built = task_type(task_type.settings_type.from_keywords(keywords))
    _check_direction(built)
    _check_weights_are_heeded(built)
    _check_link_keywords_are_heeded(built)
    _check_margins_are_heeded(built.settings)
    _check_downlink_keywords(built.settings)
    _check_rule_keywords_are_heeded(built.settings)
    _check_score_follows_reward(task_type)
    return built


def _check_direction(task: Task) -> None:
    direction, name = task.settings.direction, type(task).__name__
    if direction not in task.directions:
        raise InputError(
            f"direction={direction!r} does not work in {name}, which has only the {task.directions[0]}. "
            "Pass that, or use NomaWSR-v0, NomaPF-v0 or NomaDeadline-v0, which have both."
        )
    if (link := task.make_link()).direction != direction:
        raise InputError(
            f"direction={direction!r} does not work with {type(link).__name__}, the link of {name}. Pass "
            f"direction={link.direction!r}. A link for the uplink is a subclass of noma_gym.link.Uplink."
        )


def _check_weights_are_heeded(task: Task) -> None:
    given, name = task.settings.weights, type(task).__name__
    if isinstance(given, str) and given == "random":
        return
    if not task.draws_weights:
        raise InputError(
            f"weights={given!r} does nothing in {name}, which sets its own weights. Leave it out."
        )
    if not issubclass(_defined_in(type(task), "draws_weights"), _defined_in(type(task), "draw")):
        warnings.warn(
            f"{name} overrides draw, so weights={given!r} counts only if that heeds it. If it does, set "
            "draws_weights = True in the class.",
            stacklevel=3,
        )


def _check_link_keywords_are_heeded(task: Task) -> None:
    for name, unchanged in {"sic_residual": 0.0, "decoding_order": "weight"}.items():
        value = getattr(task.settings, name)
        if value != unchanged and not getattr(link := task.make_link(), f"heeds_{name}"):
            warnings.warn(
                f"{name}={value!r} counts only if {type(link).__name__}.rates heeds it. If it does, set "
                f"heeds_{name} = True in that class.",
                stacklevel=3,
            )


def _check_margins_are_heeded(settings: Settings) -> None:
    adaptation, margin = settings.link_adaptation, settings.margin_db
    for name in ("bler_target", "olla_step_db") if adaptation != "olla" else ():
        if (value := getattr(settings, name)) != getattr(type(settings), name):
            warnings.warn(
                f"{name}={value} does nothing with link_adaptation={adaptation!r}. It counts only with "
                "'olla', which reports give to the baseline of that name.",
                stacklevel=3,
            )
    if adaptation == "agent" and margin != round(margin):
        warnings.warn(
            "With link_adaptation='agent', margin_db is rounded to whole dB, and counts only for an agent "
            "that sets no margins of its own.",
            stacklevel=3,
        )
    if adaptation == "ideal" and margin and rule_of(settings).takes_powers and is_built_in(rule_of(settings)):
        warnings.warn(
            f"margin_db={margin:g} does nothing where the agent sets the powers and rates follow the true "
            "channel. Pass link_adaptation='fixed' too, or leave it out.",
            stacklevel=3,
        )


def _check_downlink_keywords(settings: Settings) -> None:
    if settings.direction == "downlink" or not is_built_in(rule_of(settings)):
        return
    for name, reader in {"ftpc_decay": "FTPC", "tolerance": "JSPA"}.items():
        if (value := getattr(settings, name)) != getattr(type(settings), name):
            warnings.warn(f"{name}={value} does nothing in the uplink, which has no {reader}.", stacklevel=3)


def _check_rule_keywords_are_heeded(settings: Settings) -> None:
    """A user's own rule may read any keyword."""
    rule = rule_of(settings)
    for name, owner in POWER_RULES.items():
        for keyword in owner.own_keywords:
            value = getattr(settings, keyword)
            if value != getattr(type(settings), keyword) and rule is not owner and is_built_in(rule):
                warnings.warn(
                    f"{keyword}={value} does nothing with power_control={settings.power_control!r}. Pass "
                    f"power_control={name!r} too.",
                    stacklevel=3,
                )


def _check_score_follows_reward(task_type: type[Task]) -> None:
    rewards, scores = (_defined_in(task_type, name) for name in ("settle", "summarise"))
    if scores is not Task and not issubclass(scores, rewards) and not is_built_in(rewards):
        warnings.warn(
            f"{rewards.__name__} overrides settle but not summarise. Reports will show the score of "
            f"{scores.__name__}, and training will choose its best weights by that. Override summarise too, "
            'for instance to return {"score": totals["reward"]}.',
            stacklevel=3,
        )


def _defined_in(task_type: type, method: str) -> type:
    return next(each for each in task_type.__mro__ if method in vars(each))
