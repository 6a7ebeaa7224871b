"""One slot of a network as a picture or as text. A cell has one colour throughout."""

from typing import Any, NamedTuple

import numpy as np

from ..utils.types import Floats

LOWEST_DB = -25.0


class NetworkFrame(NamedTuple):
    title: str
    sites: Floats  # (cells, 2) in m
    radius: float
    positions: Floats  # (cells, K, 2) in m
    power_db: Floats  # (cells, N), from total_power / N
    bars_label: str
    bars: Floats  # (cells, K)


def network_text(frame: NetworkFrame) -> str:
    numbers = "".join(f"{n:>7}" for n in range(frame.power_db.shape[1]))
    lines = [
        frame.title,
        "power (dB from an equal share), by subcarrier",
        f"cell{numbers}  mean of {frame.bars_label}",
    ]
    for cell, levels in enumerate(frame.power_db):
        cells = "".join(f"{each:>7.1f}" if np.isfinite(each) else f"{'.':>7}" for each in levels)
        lines.append(f"{cell:>4}{cells}  {frame.bars[cell].mean():.2f}")
    return "\n".join(lines) + "\n"


def draw_network(figure: Any, frame: NetworkFrame, colours: Floats) -> None:
    figure.clear()
    box = {"left": 0.11, "right": 0.93, "bottom": 0.08, "top": 0.89, "wspace": 0.2, "hspace": 0.3}
    panels = figure.subplot_mosaic(
        [["grid", "power"], ["bars", "bars"]], height_ratios=(2, 1), gridspec_kw=box
    )
    grid, power, bars = panels["grid"], panels["power"], panels["bars"]
    corners = frame.radius * np.exp(1j * np.pi * (np.arange(6) / 3 + 1 / 6))
    for cell, (x, y) in enumerate(frame.sites):
        grid.fill(x + corners.real, y + corners.imag, facecolor=(*colours[cell, :3], 0.12), edgecolor="0.6")
        grid.scatter(
            *frame.positions[cell].T, color=colours[cell], s=22, edgecolors="white", linewidths=0.4, zorder=3
        )
        grid.text(x, y, str(cell), ha="center", va="center", fontweight="bold", zorder=4)
    grid.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", title="users, coloured by their cell")

    image = power.imshow(
        np.maximum(frame.power_db, LOWEST_DB), vmin=LOWEST_DB, vmax=5, aspect="auto", interpolation="nearest"
    )
    figure.colorbar(image, ax=power, label="dB from an equal share", extend="both")
    power.set(xlabel="subcarrier", ylabel="cell", yticks=range(len(colours)), title="power")
    power.xaxis.get_major_locator().set_params(integer=True)

    cells, n_users = frame.bars.shape
    places = np.arange(cells)[:, None] + 0.9 * (np.arange(n_users) + 0.5) / n_users - 0.45
    bars.bar(places.ravel(), frame.bars.ravel(), 0.8 / n_users, color=np.repeat(colours, n_users, axis=0))
    bars.set(
        xlabel="users, by cell",
        ylabel=frame.bars_label.replace(" (", "\n("),
        xticks=range(cells),
        ylim=(0, None),
    )
