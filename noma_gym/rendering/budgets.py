"""How each user of the uplink spends its budget, as a panel of a frame or as text."""

from typing import Any

import numpy as np

from ..utils.types import Floats

NUMBERED_SHARE = 0.06  # of the largest budget; a smaller part of a bar has no room for its number
MOST_NUMBERED_USERS = 16


def draw_budgets(axes: Any, power: Floats, budgets: Floats, colours: Floats) -> None:
    """Stack each user's `power` (K, N) by subcarrier, inside an outline of its budget (K,). Both are in W."""
    power, budgets = power * 1e3, budgets * 1e3
    users, subcarriers = np.nonzero(power)
    heights, tops = power[users, subcarriers], power.cumsum(1)[users, subcarriers]
    is_numbered = len(budgets) <= MOST_NUMBERED_USERS
    edges = {"edgecolor": "white", "linewidth": 0.8 if is_numbered else 0.3}
    axes.bar(users, heights, bottom=tops - heights, color=colours[users], **edges)
    axes.bar(np.arange(len(budgets)), budgets, fill=False, linewidth=edges["linewidth"], label="budget")
    for user, n, height, top in zip(users, subcarriers, heights, tops, strict=True) if is_numbered else ():
        if height >= NUMBERED_SHARE * budgets.max():
            ink = ink_on(colours[user])
            axes.text(user, top - height / 2, str(n), ha="center", va="center", fontsize=7, color=ink)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    axes.set(xlabel="user (each part is a subcarrier)", ylabel="power (mW)", ylim=(0, 1.05 * budgets.max()))


def budget_lines(power: Floats, budgets: Floats) -> list[str]:
    """Return a table of what each user has spent of its budget, for the same arguments."""
    pairs = enumerate(zip(power.sum(1) * 1e3, budgets * 1e3, strict=True))
    rows = (f"{user:>4}{spent:>12.4g}{budget:>13.4g}" for user, (spent, budget) in pairs)
    return ["user  spent (mW)  budget (mW)", *rows]


def ink_on(colour: Floats) -> str:
    """Name the colour in which text can be read on an RGBA `colour`."""
    return "white" if colour[:3] @ (0.3, 0.59, 0.11) < 0.55 else "black"
