"""An environment's render mode. Matplotlib is imported only when a picture is asked for."""

from typing import TYPE_CHECKING, Any

import gymnasium

from .. import checks
from .simulation import Simulation

if TYPE_CHECKING:
    from ..rendering import Canvas

RENDER_MODES = ["rgb_array", "human", "ansi"]
RENDER_FPS = 4


class Viewer:
    def __init__(self, mode: str | None) -> None:
        self.mode = None if mode is None else checks.choice("render_mode", mode, RENDER_MODES)
        self._canvas: Canvas | None = None

    def show(self, simulation: Simulation, row: int) -> Any:
        """One episode's latest slot: an image, a text, or None once it is shown in a window."""
        if self.mode is None:
            gymnasium.logger.warn("render() has no mode. Pass render_mode='rgb_array' to gymnasium.make.")
            return None
        from .. import rendering

        frame = rendering.Frame.of(simulation, row)
        if self.mode == "ansi":
            return rendering.as_text(frame)
        if self._canvas is None:
            self._canvas = rendering.Canvas(window=self.mode == "human")
        return self._canvas.draw(frame, pause=1 / RENDER_FPS)

    def close(self) -> None:
        if self._canvas is not None:
            self._canvas.close()
            self._canvas = None

    def __reduce__(self) -> tuple[Any, ...]:  # a copy opens its own canvas
        return type(self), (self.mode,)
