"""An environment's render mode. Matplotlib is imported only when a picture is asked for."""

import gymnasium
import numpy as np

from .. import checks
from ..rendering.cell import Canvas, Frame, as_text
from ..rendering.network import NetworkFrame
from ..utils.types import Array, Floats
from .network import NetworkSimulation
from .simulation import Simulation

RENDER_MODES = ["rgb_array", "human", "ansi"]
RENDER_FPS = 4


class Viewer:
    def __init__(self, mode: str | None) -> None:
        self.mode = None if mode is None else checks.choice("render_mode", mode, RENDER_MODES)
        self._canvas: Canvas | None = None

    def show(self, simulation: Simulation, row: int) -> Array | str | None:
        """One episode's latest slot: an image, a text, or None once it is shown in a window."""
        if self.mode is None:
            gymnasium.logger.warn("render() has no mode. Pass render_mode='rgb_array' to gymnasium.make.")
            return None
        frame = (network_frame_of if isinstance(simulation, NetworkSimulation) else frame_of)(simulation, row)  # type: ignore[arg-type]
        if self.mode == "ansi":
            return as_text(frame)
        if self._canvas is None:
            self._canvas = Canvas(window=self.mode == "human")
        return self._canvas.draw(frame, pause=1 / RENDER_FPS)

    def close(self) -> None:
        if self._canvas is not None:
            self._canvas.close()
            self._canvas = None

    def __reduce__(self) -> tuple[type["Viewer"], tuple[str | None]]:  # a copy opens its own canvas
        return type(self), (self.mode,)


def frame_of(simulation: Simulation, row: int) -> Frame:
    settings = simulation.settings
    gain, users, info = simulation.last_served()
    chosen = (users[row][None] == np.arange(settings.n_users)[:, None, None]).any(-1)
    with np.errstate(divide="ignore"):
        snr_db = 10 * np.log10(gain[row] * settings.equal_power / settings.noise_power)
    title = _title(simulation, info["rate"][row])
    bars = simulation.task.user_bars(row, info)
    radius = settings.cell_radius if settings.distances is None else float(settings.distances.max())
    place = simulation.channel.positions(row), radius
    return Frame(
        title,
        snr_db,
        chosen,
        info["power"][row],
        *bars,
        *place,
        float(np.max(settings.equal_power)),
        simulation.task.user_marks(),
        settings.power_budget[:, 0] if np.ndim(settings.power_budget) else None,
        simulation.failed_blocks(row),
    )


def network_frame_of(simulation: NetworkSimulation, network: int) -> NetworkFrame:
    settings, info = simulation.settings, simulation.last_served().info
    rows = range(network * simulation.cells, (network + 1) * simulation.cells)
    labels, bars = zip(*(simulation.task.user_bars(row, info) for row in rows), strict=True)
    with np.errstate(divide="ignore"):
        power_db = 10 * np.log10(info["power"][rows].sum(1) / settings.equal_power)
    title = _title(simulation, info["rate"][rows])
    positions = np.stack([simulation.channel.positions(row) for row in rows])
    sites = simulation.channel.grid.sites * settings.cell_radius
    return NetworkFrame(title, sites, settings.cell_radius, positions, power_db, labels[0], np.stack(bars))


def _title(simulation: Simulation, rate: Floats) -> str:
    slots = simulation.settings.episode_slots
    return f"slot {simulation.slot} of {slots}, sum-rate {rate.sum() / 1e6:.1f} Mbit/s"
