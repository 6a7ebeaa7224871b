"""An episode as a GIF."""

import io
from pathlib import Path

import gymnasium
import numpy as np
from PIL import Image

from ..scenario import Scenario
from ..storage import write_bytes
from .episodes import batch_caller
from .study import agent_for, as_published

MAX_FRAMES = 100
GREYS = [*range(0, 252, 4), 255]  # kept in the palette, or the gains would take on a tint


def record(path: Path, scenario: Scenario, name: str, seed: int) -> None:
    """Play the episode of `seed`, or its first `MAX_FRAMES` slots, with a frame for each slot."""
    scenario = as_published(scenario, name)
    frames, state = [], None
    with gymnasium.make(scenario.env, render_mode="rgb_array", **scenario.keywords) as env:
        observation, _ = env.reset(seed=seed)
        predict = batch_caller(agent_for(scenario, name, seed), observation[None].copy())
        for slot in range(MAX_FRAMES):
            actions, state = predict(observation[None], state, np.array([slot == 0]))
            observation, _, terminated, truncated, _ = env.step(actions[0])
            frames.append(Image.fromarray(np.asarray(env.render())))
            if terminated or truncated:
                break
    palette = frames[-1].quantize(256 - len(GREYS), Image.Quantize.FASTOCTREE)  # one, so still parts repeat
    palette.putpalette(np.repeat(GREYS, 3).tolist() + (palette.getpalette() or [])[: 3 * (256 - len(GREYS))])
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    data = io.BytesIO()
    first.save(data, "GIF", save_all=True, append_images=rest, duration=500, loop=0)
    write_bytes(path, data.getvalue())
