"""Describes a trained policy so that it can be rebuilt, and checks whether it fits an environment."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from noma_gym import InputError, checks
from noma_gym.actions import Pairing, Powers, UsersAndMargins, UsersAndWeights
from noma_gym.layout import Layout
from noma_gym.tasks import Task
from noma_gym.utils.class_names import Named

from ..scenario.wrapping import Wrapping
from ..utils.importing import users_object
from ..utils.storage import Json, damaged

# Each algorithm, with the view that it needs of an action that names users.
ALGORITHMS = {
    "ppo": None,
    "a2c": None,
    "sac": "score",
    "td3": "score",
    "ddpg": "score",
    "dqn": "sequential",
    "maskable-ppo": "sequential",
}
OUR_POLICIES = ("set", "equivariant")  # they serve ppo and a2c, and run at any K and N
FORMS = ("pairs", "shortlist", "utility")  # of the set policy: what its network scores
CLASS = "class"  # a class among stored arguments is {"class": "module:Class"}
OBSERVING = ("features", "weights_from")  # the methods that give a task's features their meaning


class Design(NamedTuple):
    """The settings of a run that determine its policy network."""

    env: str
    algo: str
    policy: str  # "set", "equivariant", "mlp" or "module:Class"
    views: tuple[str, ...]  # our wrappers behind which it learned
    width: int
    layers: int
    in_turn: bool
    arguments: dict[str, Any]  # the algorithm's own
    form: str = "pairs"  # of the set policy
    encoder: str | None = None  # of the equivariant policy, as "module:Class"

    @classmethod
    def of(cls, config: Json) -> Self:
        """Read the design from a run's stored settings."""
        needed, recipe = ALGORITHMS[config["algo"]], config["recipe"]
        views = [needed] * bool(needed) if config.get("views") is None else config["views"]
        shape = int(recipe["width"]), int(recipe["layers"]), bool(recipe["in_turn"])
        names = str(config["env"]), config["algo"], str(config["policy"])
        rest = dict(config.get("arguments", {})), checks.choice("form", recipe.get("form", "pairs"), FORMS)
        encoder = None if recipe.get("encoder") is None else str(recipe["encoder"])
        return cls(*names, tuple(views), *shape, *rest, encoder)  # type: ignore[arg-type]

    @classmethod
    def stored(cls, description: Json, path: Path) -> Self:
        try:
            return cls.of(description["config"])
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise damaged(path, error) from None

    def named_classes(self) -> list[Named]:
        """List the classes that it names, which must be sent to a worker if a notebook defined them."""

        def within(value: object) -> list[str]:
            if not isinstance(value, dict):
                return []
            return (
                [value[CLASS]]
                if CLASS in value
                else [name for each in value.values() for name in within(each)]
            )

        names = [
            *within(self.arguments),
            *(name for name in (self.policy, self.encoder or "") if ":" in name),
        ]
        return [Named(users_object(name)) for name in names]


def observed_alike(task: Task) -> list[str]:
    """Name the task's class, and each base class whose observation it has kept unchanged."""
    kinds = [kind for kind in type(task).__mro__ if issubclass(kind, Task)]
    return [
        kind.__name__
        for kind in kinds
        if all(getattr(kind, method) is getattr(type(task), method) for method in OBSERVING)
    ]


def signature(wrapping: Wrapping) -> dict[str, object]:
    """Return the properties of an environment on which a trained policy may depend."""
    layout = wrapping.layout
    return {
        "task": type(layout.task).__name__,
        "n_users": layout.n_users,
        "n_subcarriers": layout.n_subcarriers,
        "max_multiplexed": layout.max_multiplexed,
        "features per user": layout.n_features,
        "wrapper": wrapping.changer,
        "chooses powers": None,
        "chooses weights": None,
        "network": layout.n_cells > 1 or None,
        "direction": layout.task.settings.direction,
        **({"csi_history": layout.n_history + 1} if layout.n_history else {}),
    } | layout.action.stored_entries


def gives_action(trained_on: Mapping[str, object], layout: Layout) -> bool:
    """Tell whether a run outputs the full action of `layout`, rather than only the users."""
    return layout.action.stored_entries.items() <= trained_on.items()


def check_fit(run: object, design: Design, trained_on: Mapping[str, object], wrapping: Wrapping) -> None:
    """Raise an `InputError` that says what differs, unless the policy can run behind `wrapping`."""
    here, trained_on = signature(wrapping), {"direction": "downlink", **trained_on}  # which older runs omit
    for entry, action_type in (("chooses powers", Powers), ("chooses weights", UsersAndWeights)):
        if trained_on.get(entry):
            action_type.require(wrapping.layout.action, run)
    if (own := trained_on.get("action type")) and own != here.get("action type"):
        if own == Pairing.__name__:
            Pairing.require(wrapping.layout.action, run)
        if own == UsersAndMargins.__name__:
            UsersAndMargins.require(wrapping.layout.action, run)
        raise InputError(f"{run} gives the action {own}. Run it in {design.env}, which has that action.")
    if wrapping.layout.action.is_assignment and not own:
        warnings.warn(
            f"{run} learned without pairing=True, so it may name a user twice, and users left over then fill "
            "those places. Train with that keyword.",
            stacklevel=2,
        )
    if trained_on.get("network") and not (here["network"] and gives_action(trained_on, wrapping.layout)):
        raise InputError(
            f"{run} controls a network's cells. Use {design.env} with the run's n_cells and power_control."
        )
    if not trained_on.get("wrapper"):
        wrapping.require_plain(str(run))
    _check_history(run, design, trained_on.get("csi_history", 1), wrapping)
    free = (
        "task",
        "csi_history",
        "action type",
        "chooses powers",
        "chooses weights",
        "network",
        *(("n_users", "n_subcarriers") if design.policy in OUR_POLICIES else ()),
    )
    related = trained_on.get("task") in observed_alike(wrapping.layout.task)
    differences = {
        name: f"{name} is {here[name]} here but was {trained_on.get(name)} in training"
        for name in ([name for name in here if name not in free] if related else ["task"])
        if here[name] != trained_on.get(name)
    }
    if differences:
        sizes = " Only the policies set and equivariant run at other n_users and n_subcarriers."
        raise InputError(
            f"{run} does not fit this environment: {'; '.join(differences.values())}. Use {design.env} with "
            "the run's settings, or train for these."
            + (sizes if differences.keys() & {"n_users", "n_subcarriers"} else "")
        )


def _check_history(run: object, design: Design, needed: object, wrapping: Wrapping) -> None:
    """Refuse too few reports. A policy that sees the plain observation can leave out those beyond its own."""
    shown = wrapping.layout.n_history + 1
    fits = [shown] if wrapping.changer or design.views else range(1, shown + 1)
    if needed not in fits:
        raise InputError(
            f"{run} learned with csi_history={needed}, and this environment has {shown}. Pass that."
        )
