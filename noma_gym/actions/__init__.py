"""Action types: each gives an action's space, its check, its meaning, and the action for given users."""

from ..power import rule_of
from ..settings import Settings
from ..utils.errors import InputError
from .base import ActionType, Meaning
from .caps import UsersAndCaps
from .margins import UsersAndMargins
from .pairing import Pairing
from .powers import Powers
from .users import Users
from .weights import UsersAndWeights

__all__ = [
    "ActionType",
    "Meaning",
    "Pairing",
    "Powers",
    "Users",
    "UsersAndCaps",
    "UsersAndMargins",
    "UsersAndWeights",
    "action_class",
]


def action_class(
    own: type[ActionType] | None, settings: Settings, in_network: bool = False
) -> type[ActionType]:
    """Return the action type of a task. This is the one place that chooses it.

    Args:
        own: The task's `action_type`, or None for the one that its power rule takes.
        settings: The task's keywords.
        in_network: Whether the action is for a cell among others, which can then set caps too.
    """
    rule, keyword = rule_of(settings), f"power_control={settings.power_control!r}"
    if rule.takes_weights and in_network:
        raise InputError(
            f"{keyword} does not work with n_cells={settings.n_cells}. Leave out one of the two."
        )
    if settings.link_adaptation == "agent":
        _check_margins(own, settings)
        own = UsersAndMargins
    elif isinstance(own, type) and issubclass(own, UsersAndMargins):
        raise InputError(f"The margins of the action {own.__name__} count only with link_adaptation='agent'.")
    if settings.pairing:
        _check_pairing(own, settings, in_network)
        own = own or Pairing
    elif rule.needs_pairing:
        raise InputError(f"{keyword} needs each user on one subcarrier. Pass pairing=True too.")
    if own is None:
        if rule.takes_weights:
            return UsersAndWeights
        return Powers if rule.takes_powers else UsersAndCaps if in_network else Users
    if not (isinstance(own, type) and issubclass(own, ActionType)):
        raise InputError(
            f"action_type={own!r} is no action type. Subclass noma_gym.actions.ActionType, and name that."
        )
    reason = f"{keyword} takes another action than this task's {own.__name__}."
    if own.names_users == rule.takes_powers:
        raise InputError(
            f"{reason} The rule has takes_powers = {rule.takes_powers}, and the action type has names_users "
            f"= {own.names_users}. Choose another power rule, or set names_users = {not own.names_users}."
        )
    if rule.takes_weights and not issubclass(own, UsersAndWeights):
        raise InputError(f"{reason} Choose another power rule.")
    return own


def _check_margins(own: type[ActionType] | None, settings: Settings) -> None:
    rule = rule_of(settings)
    rivals = {
        "pairing=True": settings.pairing,
        f"power_control={settings.power_control!r}": rule.takes_powers or rule.takes_weights,
        f"this task's action_type, {getattr(own, '__name__', own)}": own not in (None, UsersAndMargins),
    }
    if rival := next((name for name, is_given in rivals.items() if is_given), None):
        raise InputError(
            f"link_adaptation='agent' does not work with {rival}, since each changes the action. Pass "
            "link_adaptation='olla' or 'fixed', which work with any action."
        )


def _check_pairing(own: type[ActionType] | None, settings: Settings, in_network: bool) -> None:
    rule = rule_of(settings)
    if in_network:
        raise InputError(
            f"pairing=True does not work with n_cells={settings.n_cells}. Leave out one of the two."
        )
    if rule.takes_powers or rule.takes_weights:
        raise InputError(
            f"pairing=True does not work with power_control={settings.power_control!r}, which has an action "
            "of its own. Choose a rule that takes only users."
        )
    if own is not None and not (isinstance(own, type) and issubclass(own, Pairing)):
        raise InputError(
            f"pairing=True does not work with this task's action_type, {getattr(own, '__name__', own)}. "
            "Leave the keyword out, or let that type subclass noma_gym.actions.Pairing."
        )
