"""NOMA against OMA as cancellation and channel knowledge get worse. It draws the figure of docs/link.md."""

from pathlib import Path
from typing import Any

import tyro
from matplotlib.figure import Figure

from noma_agents import evaluate, train
from noma_agents.baselines import Oma, Optimal
from noma_agents.evaluation.statistics import Estimate, ratio

FAULTS: dict[str, tuple[str, list[float], dict[str, Any]]] = {  # a keyword's label, values and companions
    "sic_residual": ("residual after cancellation", [0, 1e-6, 1e-4, 1e-2], {}),
    "csi_error": ("error of the estimate", [0, 0.01, 0.1, 0.5], {}),
    "csi_delay": ("delay (slots, at 15 m/s)", [0, 1, 2, 4], {"speed": 15}),
}
STYLES = {"powers ignore it": "o-", "powers know the residual": "s--", "trained under it": "^:"}


class Aware(Optimal):
    """The users of `optimal`, with powers that know the residual."""

    power_control = "residual-aware"


def main(out: Path = Path("runs/link"), timesteps: int = 150_000, episodes: int = 500) -> None:
    """Train a policy that chooses its powers at each point, and print each agent's gain over OMA."""
    figure = Figure((9, 3), layout="constrained")
    for axes, (name, (label, values, others)) in zip(figure.subplots(1, 3), FAULTS.items(), strict=True):
        points = [
            gains({name: value} | others, out / f"{name}-{value}", timesteps, episodes) for value in values
        ]
        for agent, style in STYLES.items():
            means, margins = zip(*(point[agent] for point in points), strict=True)
            print(name, agent, *(point[agent].show(1, 1, "+") for point in points), sep=" | ")
            if name == "sic_residual" or "residual" not in agent:  # without one, those powers are MCPC's
                colour = f"C{list(STYLES).index(agent)}"
                axes.errorbar(range(len(values)), means, margins, fmt=style, color=colour, label=agent)
        axes.axhline(0, color="0.3", linewidth=0.8)
        axes.set_xticks(range(len(values)), [f"{value:g}" for value in values])
        axes.set(xlabel=label, ylabel="weighted sum-rate over OMA's (%)" if name == "sic_residual" else "")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(out / "link.png", dpi=110)


def gains(keywords: dict[str, Any], run: Path, timesteps: int, episodes: int) -> dict[str, Estimate]:
    own_powers = keywords | {"power_control": "agent"}
    folder: dict[str, Any] = {"resume" if run.exists() else "out": run}
    train(keywords=own_powers, timesteps=timesteps, eval_episodes=0, verbose=False, **folder)
    agents = dict(zip(("OMA", *STYLES), (Oma, "optimal", Aware, run), strict=True))
    oma, *rows = evaluate(agents, "NomaWSR-v0", keywords=keywords, episodes=episodes).rows
    found = {row.agent: ratio(row.columns["score"], oma.columns["score"]) for row in rows}
    return {agent: Estimate(100 * (mean - 1), 100 * (margin or 0)) for agent, (mean, margin) in found.items()}


if __name__ == "__main__":
    tyro.cli(main)
