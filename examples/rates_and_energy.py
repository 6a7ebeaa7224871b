"""NOMA against OMA under minimum rates, and for energy. It draws the figure of docs/rates-and-energy.md."""

from pathlib import Path
from typing import Any

import tyro
from matplotlib.figure import Figure

from noma_agents import evaluate
from noma_agents.evaluation.plots import band
from noma_agents.evaluation.statistics import mean

SCHEMES = {"NOMA (M = 2)": (2, "o", "-"), "OMA (M = 1)": (1, "s", "--")}
PANELS: list[dict[str, Any]] = [
    {"env": "NomaMinRate-v0", "agent": "search", "metric": "outage", "keyword": "min_rate"}
    | {"values": [2e6, 4e6, 5e6, 6e6, 7e6, 8e6], "label": "minimum rate (Mbit/s)", "scale": 1e-6},
    {"env": "NomaEnergy-v0", "agent": "energy-optimal", "metric": "score", "keyword": "total_power_dbm"}
    | {"values": [-20, -10, 0, 10, 20, 30, 40], "label": "total power (dBm)", "scale": 1},
]


def main(out: Path = Path("rates_and_energy.png"), episodes: int = 100) -> None:
    """Each episode has four slots, since users' places matter more than their fading."""
    figure = Figure((8, 3.2), layout="constrained")
    for axes, panel in zip(figure.subplots(1, 2), PANELS, strict=True):
        places, sweep = (
            [value * panel["scale"] for value in panel["values"]],
            {panel["keyword"]: panel["values"]},
        )
        for name, (multiplexed, marker, line) in SCHEMES.items():
            keywords = {"max_multiplexed": multiplexed, "episode_slots": 4}
            results = evaluate(
                [panel["agent"]], panel["env"], keywords=keywords, sweep=sweep, episodes=episodes
            )
            metric = results.metric(panel["metric"])
            estimates = [mean(row.columns[metric.name]) for row in results.rows]
            band(axes, places, estimates, metric.scale, label=name, marker=marker, linestyle=line)
            print(name, metric.label, *(each.show(metric.scale, 1) for each in estimates), sep=" | ")
        axes.set(xlabel=panel["label"], ylabel=metric.label)
        axes.legend()
    figure.savefig(out, dpi=110)


if __name__ == "__main__":
    tyro.cli(main)
