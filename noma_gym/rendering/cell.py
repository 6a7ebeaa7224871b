"""One slot as a picture or as text. A user has one colour throughout."""

from __future__ import annotations

import logging
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..utils.types import Array, Bools, Floats
from .budgets import budget_lines, draw_budgets, ink_on
from .network import NetworkFrame, draw_network, network_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import XAxis, YAxis
    from matplotlib.image import AxesImage

MAX_LABELS = 32  # more users or subcarriers than this are not numbered one by one
DEPTHS_DB = (50.0, 120.0)  # the least and the most that the power axis reaches below an equal share


class Frame(NamedTuple):
    """What is shown of one episode's latest slot."""

    title: str
    snr_db: Floats  # (K, N), at an equal share of the power
    chosen: Bools  # (K, N)
    power: Floats  # (K, N)
    bars_label: str
    bars: Floats  # (K,)
    positions: Floats | None  # (K, 2)
    radius: float
    equal_power: float
    marks: tuple[str, Floats] | None = None  # a label, and a height (K,) to mark on each bar
    budgets: Floats | None = None  # (K,) in W, if each user has its own
    failed: Bools | None = None  # (K, N), if blocks can fail


def as_text(frame: Frame | NetworkFrame) -> str:
    if isinstance(frame, NetworkFrame):
        return network_text(frame)
    numbers = "".join(f"{n:>8}" for n in range(frame.power.shape[1]))
    lines = [
        frame.title,
        "power (mW) of the chosen users, by subcarrier",
        f"user{numbers}  {frame.bars_label}",
    ]
    for user, (chosen, power) in enumerate(zip(frame.chosen, frame.power * 1e3, strict=True)):
        cells = "".join(
            f" {each:>7.2g}" if 0 < each < 1 else f" {each:>7.1f}" if on else f"{'.':>8}"
            for on, each in zip(chosen, power, strict=True)
        )
        lines.append(f"{user:>4}{cells}  {frame.bars[user]:.2f}")
    if frame.failed is not None:
        blocks = (f"user {user} on {n}" for user, n in np.argwhere(frame.failed))
        lines.append(f"failed blocks: {', '.join(blocks) or 'none'}")
    if frame.budgets is not None:
        lines += budget_lines(frame.power, frame.budgets)
    return "\n".join(lines) + "\n"


class Canvas:
    """A figure that is drawn again for each frame: into an array, or in a `window`."""

    def __init__(self, window: bool) -> None:
        self.window = window
        self._top, self._depth_db = 0.0, DEPTHS_DB[0]  # the axes only grow, so that frames compare
        with _default_style():
            self._lay_out()

    def _lay_out(self) -> None:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        self.figure: Any = Figure((9.6, 7.2), dpi=100)
        FigureCanvasAgg(self.figure)
        if self.window:
            from matplotlib import pyplot

            self.figure = pyplot.figure("noma-gym", (9.6, 7.2), dpi=100, clear=True)
            if not self.figure.canvas.required_interactive_framework:
                logging.getLogger(__name__).warning("render_mode='human' found no display. Use 'rgb_array'.")
        box = {"left": 0.08, "right": 0.91, "bottom": 0.07, "top": 0.9, "wspace": 0.22, "hspace": 0.28}
        self.axes = self.figure.subplots(2, 2, height_ratios=(3, 2), gridspec_kw=box).flatten()
        corner = self.axes[1].get_position()
        self.scale = self.figure.add_axes((0.918, corner.y0, 0.012, corner.height))

    def draw(self, frame: Frame | NetworkFrame, pause: float) -> Array | None:
        with _default_style():
            return self._draw(frame, pause)

    def _draw(self, frame: Frame | NetworkFrame, pause: float) -> Array | None:
        if isinstance(frame, NetworkFrame):
            draw_network(self.figure, frame, _colours(len(frame.sites)))
        else:
            self._draw_one_cell(frame)
        self.figure.suptitle(frame.title)
        canvas = self.figure.canvas
        canvas.draw()
        if not self.window:
            return np.array(canvas.buffer_rgba())[..., :3].copy()
        if canvas.required_interactive_framework:
            self.figure.show()
            canvas.start_event_loop(pause)
        return None

    def _draw_one_cell(self, frame: Frame) -> None:
        colours = _colours(len(frame.bars))
        for axes in (*self.axes, self.scale):
            axes.clear()
        cell, gains, bars, powers = self.axes
        _draw_cell(cell, frame, colours)
        image = _draw_gains(gains, frame, colours)
        low, high = image.get_clim()
        ticks = np.linspace(low, high, 5)  # whole numbers, which leave room for the label
        self.figure.colorbar(image, cax=self.scale, ticks=ticks, label="SNR at equal power (dB)")
        bars.bar(np.arange(len(colours)), frame.bars, color=colours)
        if frame.marks is not None:
            users = np.arange(len(colours))
            bars.hlines(frame.marks[1], users - 0.45, users + 0.45, "black", label=frame.marks[0])
            bars.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
        bars.set(xlabel="user", ylabel=frame.bars_label)
        _number_ticks(bars.xaxis, len(colours))
        tallest = np.max([frame.bars, frame.marks[1]] if frame.marks else frame.bars)
        self._top = 1.25 * float(tallest) if tallest > self._top else self._top
        bars.set_ylim(0, self._top or 1.0)
        if frame.budgets is None:
            self._draw_layers(powers, frame, colours)
        else:
            draw_budgets(powers, frame.power, frame.budgets, colours)
            _number_ticks(powers.xaxis, len(colours))

    def _draw_layers(self, powers: Axes, frame: Frame, colours: Floats) -> None:
        equal, faintest = _dbm(frame.equal_power), frame.power[frame.power > 0].min(initial=frame.equal_power)
        self._depth_db = np.clip(equal - _dbm(faintest) + 5, self._depth_db, DEPTHS_DB[1])
        _draw_powers(powers, frame, colours, equal - self._depth_db)
        powers.set_ylim(equal - self._depth_db, _dbm(frame.equal_power * frame.power.shape[1]) + 6)

    def close(self) -> None:
        if self.window:
            from matplotlib import pyplot

            pyplot.close(self.figure)


def _default_style() -> AbstractContextManager[None]:
    """A context in which none of the user's Matplotlib settings holds, apart from the backend."""
    from matplotlib import style

    return style.context("default")


def _colours(count: int) -> Floats:
    from matplotlib import colormaps

    pairs, fours = (np.array(colormaps[name](np.arange(20))) for name in ("tab20", "tab20b"))
    return np.resize(np.concatenate([pairs[0::2], pairs[1::2], fours[0::2], fours[1::2]]), (count, 4))


def _number_ticks(axis: XAxis | YAxis, count: int) -> None:
    if count <= MAX_LABELS:
        axis.set_ticks(range(count))
        crowded = count > 16
        upright = crowded and axis.axis_name == "x"
        axis.set_tick_params(labelsize=7 if crowded else 9, labelrotation=90 if upright else 0)


def _draw_cell(axes: Axes, frame: Frame, colours: Floats) -> None:
    users = np.arange(len(colours))
    if frame.positions is None:  # given channels have no places, so show how strong each user is
        with np.errstate(divide="ignore"):
            level = 10 * np.log10((10 ** (frame.snr_db / 10)).mean(1))
        points = np.stack([users, level], axis=1)
        axes.set(
            xlabel="user", ylabel="mean SNR (dB)", xlim=(-0.7, len(users) - 0.3), title="users with a path"
        )
        _number_ticks(axes.xaxis, len(users))
    else:
        points, angle = frame.positions, np.linspace(0, 2 * np.pi, 200)
        axes.fill(
            frame.radius * np.cos(angle), frame.radius * np.sin(angle), facecolor="0.96", edgecolor="0.6"
        )
        axes.plot(0, 0, "k^", markersize=9)
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", title="cell and base station")
    numbered = len(users) <= 2 * MAX_LABELS
    x, y = points.T
    axes.scatter(x, y, c=colours, s=170 if numbered else 20, edgecolors="white", linewidths=0.5, zorder=3)
    for user in users[np.isfinite(y)] if numbered else ():
        ink = ink_on(colours[user])
        axes.text(
            x[user], y[user], str(user), ha="center", va="center_baseline", fontsize=7.5, color=ink, zorder=4
        )


def _draw_gains(axes: Axes, frame: Frame, colours: Floats) -> AxesImage:
    n_users, n_subcarriers = frame.snr_db.shape
    finite = frame.snr_db[np.isfinite(frame.snr_db)]
    low, high = np.percentile(finite, (2, 100)) / 20 if finite.size else (0, 0)
    low, high = 20 * np.floor(low), 20 * np.floor(high + 1)
    image = axes.imshow(
        np.maximum(frame.snr_db, low), "Greys_r", vmin=low, vmax=high, aspect="auto", interpolation="nearest"
    )
    size = np.clip(190 / max(n_users, n_subcarriers), 2, 12) ** 2
    for marker, pairs in ("o", frame.power > 0), ("X", frame.chosen & (frame.power == 0)):
        users, subcarriers = np.nonzero(pairs)
        axes.scatter(
            subcarriers, users, size, colours[users], marker=marker, edgecolors="white", linewidths=0.7
        )
    title = "gains, and the chosen (cross: no power)"
    if frame.failed is not None:
        users, subcarriers = np.nonzero(frame.failed)
        axes.scatter(subcarriers, users, 2.4 * size, "none", marker="s", edgecolors="red", linewidths=2)
        title = "gains (cross: no power; red box: failed)"
    axes.set(xlabel="subcarrier", ylabel="user", title=title)
    _number_ticks(axes.xaxis, n_subcarriers)
    _number_ticks(axes.yaxis, n_users)
    return image


def _draw_powers(axes: Axes, frame: Frame, colours: Floats, low: float) -> None:
    """Each subcarrier's layers side by side in dBm, from `low` up, with the strongest user on the left."""
    n_subcarriers = frame.power.shape[1]
    order = np.argsort(-frame.snr_db, axis=0, kind="stable")
    layers = np.take_along_axis(frame.power, order, 0)
    ranks, subcarriers = np.nonzero(layers)
    counts, users = (layers > 0).cumsum(0), order[ranks, subcarriers]
    width = 0.84 / max(counts.max(), 2)
    places = subcarriers + width * (counts[ranks, subcarriers] - (counts[-1, subcarriers] + 1) / 2)
    levels = _dbm(layers[ranks, subcarriers])
    axes.bar(places, np.maximum(levels - low, 1.0), width, bottom=low, color=colours[users])
    for place, level, user in zip(places, levels, users, strict=True) if n_subcarriers <= 16 else ():
        axes.text(place, max(level, low + 1), str(user), ha="center", va="bottom", fontsize=7)
    axes.set(xlabel="subcarrier (strongest user on the left)", ylabel="power of each user (dBm)")
    axes.set_xlim(-0.6, n_subcarriers - 0.4)
    _number_ticks(axes.xaxis, n_subcarriers)


def _dbm(watts: float | Floats) -> Any:
    return 10 * np.log10(watts) + 30
