"""What sharing subcarriers gains in the uplink. It draws the figure of docs/uplink.md."""

from pathlib import Path
from typing import Any

import tyro
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noma_agents import evaluate
from noma_agents.evaluation.statistics import mean
from noma_agents.evaluation.style import line_with_bars, look

USERS = [2, 5, 10, 20, 30]
# For each line: an agent, which is anything that `evaluate` takes; and M, or None for no limit.
LINES: dict[str, tuple[Any, int | None]] = {
    "no limit on M": ("best-rule", None),
    "NOMA (M = 2)": ("best-rule", 2),
    "OMA (M = 1)": ("oma", 2),
}
# For each panel: the metric, its label, and the factor to the label's unit.
PANELS = (("score", "weighted sum-rate (Mbit/s)", 1e-6), ("jain_index", "Jain's index", 1.0))


def main(out: Path = Path("uplink.png"), episodes: int = 100) -> None:
    """Draw the weighted sum-rate and Jain's index against the users, and print their values.

    Args:
        out: the figure's file.
        episodes: played at every point.
    """
    figure = Figure((9, 3.8), layout="constrained")
    panels = figure.subplots(1, len(PANELS))
    print("line", "metric", *(f"K = {users}" for users in USERS), sep=" | ")
    for number, (label, (agent, places)) in enumerate(LINES.items()):
        points = [{"n_users": users, "max_multiplexed": places or users} for users in USERS]
        rows = evaluate([agent], "NomaUplink-v0", sweep=points, episodes=episodes).rows
        for axes, (metric, _, scale) in zip(panels, PANELS, strict=True):
            means = [mean(row.columns[metric]) for row in rows]
            line_with_bars(axes, USERS, [*means], scale, label=label, **look(number))
            print(label, metric, *(f"{each.mean * scale:.3f}" for each in means), sep=" | ")
    for axes, (_, title, _) in zip(panels, PANELS, strict=True):
        _label(axes, title)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    out.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(out, dpi=110)


def _label(axes: Axes, title: str) -> None:
    axes.set(xlabel="users, K", ylabel=title, xticks=USERS)
    axes.grid(alpha=0.3)


if __name__ == "__main__":
    tyro.cli(main)
