"""How each user of the uplink spends its budget, as a panel of a frame or as text."""

from typing import TYPE_CHECKING

import numpy as np

from ..utils.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NUMBERED_SHARE = 0.06  # of the largest budget; a smaller part of a bar has no room for its number
PARTED_SHARE = 0.02  # under this, a line between parts would hide them
MOST_NUMBERED_USERS = 16
MOST_UNEVEN = 10  # the largest budget over the smallest, beyond which each bar gets a scale of its own


def draw_budgets(axes: "Axes", power: Floats, budgets: Floats, colours: Floats) -> None:
    """Stack each user's `power` (K, N) by subcarrier, inside an outline of its budget (K,). Both are in W."""
    is_uneven = budgets.max() > MOST_UNEVEN * budgets.min()
    label = "share of own budget (%)" if is_uneven else "power (mW)"
    scale, watts = 100 / budgets if is_uneven else np.full(len(budgets), 1e3), budgets
    power, budgets = power * scale[:, None], budgets * scale
    users, subcarriers = np.nonzero(power)
    heights, tops = power[users, subcarriers], power.cumsum(1)[users, subcarriers]
    is_numbered = len(budgets) <= MOST_NUMBERED_USERS
    line, everyone = 0.8 if is_numbered else 0.3, np.arange(len(budgets))
    axes.bar(everyone, power.sum(1), color=colours)
    is_parted = heights >= PARTED_SHARE * budgets.max()
    axes.hlines(tops[is_parted], users[is_parted] - 0.4, users[is_parted] + 0.4, "white", linewidth=line)
    outlines = axes.bar(everyone, budgets, fill=False, linewidth=line, zorder=3, label="budget")
    if is_uneven and is_numbered:
        axes.bar_label(outlines, [f"{float(f'{each:.3g}'):g}" for each in watts * 1e3], fontsize=7)
        outlines.set_label("budget (mW)")
    for user, n, height, top in zip(users, subcarriers, heights, tops, strict=True) if is_numbered else ():
        if height >= NUMBERED_SHARE * budgets.max():
            ink = ink_on(colours[user])
            axes.text(int(user), top - height / 2, str(n), ha="center", va="center", fontsize=7, color=ink)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    axes.set(xlabel="user (each part is a subcarrier)", ylabel=label, ylim=(0, 1.1 * budgets.max()))


def budget_lines(power: Floats, budgets: Floats) -> list[str]:
    """Return a table of what each user has spent of its budget, for the same arguments."""
    pairs = enumerate(zip(power.sum(1) * 1e3, budgets * 1e3, strict=True))
    rows = (f"{user:>4}{spent:>12.4g}{budget:>13.4g}" for user, (spent, budget) in pairs)
    return ["user  spent (mW)  budget (mW)", *rows]


def ink_on(colour: Floats) -> str:
    """Name the colour in which text can be read on an RGBA `colour`."""
    return "white" if colour[:3] @ (0.3, 0.59, 0.11) < 0.55 else "black"
