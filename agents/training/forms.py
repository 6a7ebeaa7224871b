"""Which form of the set policy a run takes."""

from typing import Any

from noma_gym import checks
from noma_gym.layout import Layout
from noma_gym.power import Mcpc, rule_class
from noma_gym.tasks import Deadline, FairFrame, WeightedSumRate

from ..baselines.fitting import shows_its_weights
from ..policies.design import FORMS

MOST_PLACES = 3  # with more, the utility form cannot list all of a subcarrier's sets


def form_for(layout: Layout, given: dict[str, Any], is_wrapped: bool) -> str:
    """The form among the `given` hyperparameters, checked; or else the best one that suits the task."""
    usual = "pairs" if "in_turn" in given else _best(layout, is_wrapped)
    form = checks.choice("form", given.get("form", usual), FORMS)
    if form != "pairs" and "in_turn" in given:
        raise ValueError(f"in_turn shapes only the form 'pairs', not {form!r}. Leave out one of the two.")
    if layout.takes_weights and form != "utility":
        raise ValueError(
            f"The form {form!r} cannot set the weights that power_control='weighted' asks for. "
            "Leave out form and in_turn, or pass --policy mlp."
        )
    if form != "pairs" and (layout.takes_powers or layout.n_cells > 1):
        raise ValueError(
            f"form={form!r} only chooses the users of one cell. Leave it out with power_control='agent', "
            "and in a network."
        )
    return form


def _best(layout: Layout, is_wrapped: bool) -> str:
    """The two quicker forms pass over sets that MCPC has no use for, as other rewards or links may."""
    task, settings = layout.task, layout.task.settings
    if layout.takes_weights:
        return "utility"
    imperfect = settings.sic_residual or settings.csi_error or settings.csi_delay
    if imperfect or layout.n_cells > 1 or rule_class(settings.power_control) is not Mcpc:
        return "pairs"
    if is_wrapped or not shows_its_weights(task):
        return "pairs"
    if type(task).settle is WeightedSumRate.settle and task.is_slot_optimum_a_ceiling:
        return "shortlist"
    has_future = type(task).settle in (FairFrame.settle, Deadline.settle)
    return "utility" if has_future and layout.max_multiplexed <= MOST_PLACES else "pairs"
