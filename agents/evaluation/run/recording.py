"""An episode as a GIF."""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from ...factory import Source, agent_from
from ...factory.outside.callers import caller_for
from ...scenario.scenario import Scenario
from ...utils.storage import write_bytes
from .batches import batches
from .compared_agents import scenario_for

MAX_FRAMES = 100
GREYS = [*range(0, 252, 4), 255]  # kept in the palette, or the gains would take on a tint


def record(path: Path, scenario: Scenario, source: Source, seed: int) -> None:
    """Draw the episode of `seed`, or its first `MAX_FRAMES` slots, with a frame for each slot."""
    scenario = scenario_for(scenario, source)
    frames, state = [], None
    with scenario.make_single(render_mode="rgb_array") as env:
        agent = agent_from(source.take(), env, seed)
        envs, _, observations = next(batches(scenario, seed, 1, env))
        predict = caller_for(agent).begin(envs, observations)
        for slot in range(min(MAX_FRAMES, env.get_wrapper_attr("episode_slots"))):
            actions, state = predict(observations, state, np.array([slot == 0]))
            observations, *_ = envs.step(actions)
            frames.append(Image.fromarray(np.asarray(env.render())))
    palette = frames[-1].quantize(256 - len(GREYS), Image.Quantize.FASTOCTREE)  # one, so still parts repeat
    palette.putpalette(np.repeat(GREYS, 3).tolist() + (palette.getpalette() or [])[: 3 * (256 - len(GREYS))])
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    data = io.BytesIO()
    first.save(data, "GIF", save_all=True, append_images=rest, duration=500, loop=0)
    write_bytes(path, data.getvalue())
