"""Chooses the form of the set policy for a run."""

from collections.abc import Mapping

from noma_gym import InputError, checks
from noma_gym.actions import UsersAndWeights
from noma_gym.layout import Layout
from noma_gym.power import Mcpc, rule_class

from ..baselines.visible_weights import shows_its_weights
from ..policies.design import FORMS
from ..presets import training_preset_for
from ..utils.spelling import argument


def why_no_set_policy(layout: Layout) -> str | None:
    """Name the keyword under which the physics inside the set policy is wrong, if there is one."""
    if (direction := layout.task.settings.direction) != "downlink":
        return f"direction={direction!r}"
    if layout.task.settings.link_adaptation == "agent":
        return "link_adaptation='agent'"
    return "pairing=True" if layout.action.is_assignment else None


def form_for(layout: Layout, given: Mapping[str, object], is_wrapped: bool) -> str:
    """Return the form in the `given` hyperparameters after checking it, or else the best for the task."""
    if reason := why_no_set_policy(layout):
        raise InputError(
            f"The set policy is not made for {reason}. Pass {argument('policy', 'equivariant')}, or leave "
            "the policy out."
        )
    usual = "pairs" if "in_turn" in given else _best(layout, is_wrapped)
    form = checks.choice("form", given.get("form", usual), FORMS)
    if form != "pairs" and "in_turn" in given:
        raise InputError(f"in_turn shapes only the form 'pairs', not {form!r}. Leave out one of the two.")
    if isinstance(layout.action, UsersAndWeights) and form != "utility":
        raise InputError(
            f"The form {form!r} cannot set the weights that power_control='weighted' asks for. "
            f"Leave out form and in_turn, or pass {argument('policy', 'mlp')}."
        )
    if form != "pairs" and (not layout.action.names_users or layout.n_cells > 1):
        raise InputError(
            f"form={form!r} only chooses the users of one cell. Leave it out with power_control='agent', "
            "and in a network."
        )
    return form


def _best(layout: Layout, is_wrapped: bool) -> str:
    """Return the quickest form that suits the task.

    The two quicker forms skip the sets that MCPC has no use for, which other rewards or links may need.
    """
    task, settings = layout.task, layout.task.settings
    if isinstance(layout.action, UsersAndWeights):
        return "utility"
    imperfect = settings.sic_residual or settings.csi_error or settings.csi_delay
    if task.action_type or not task.make_link().matches_solvers or settings.link_adaptation != "ideal":
        return "pairs"
    if imperfect or layout.n_cells > 1 or rule_class(settings.power_control) is not Mcpc:
        return "pairs"
    if is_wrapped or not shows_its_weights(task):
        return "pairs"
    return training_preset_for(task).quick_form() or "pairs"
