import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import RecordVideo
from helpers import ALL_IDS, python, rollout

APART = {"distances": [35, 100], "weights": [0.3, 1.0], "shadowing_db": 0}


@pytest.mark.parametrize("env_id", ALL_IDS)
def test_frames_follow_the_episode(env_id):
    env = gymnasium.make(env_id, render_mode="rgb_array", n_users=30)
    env.reset(seed=0)
    before = env.render()
    env.step(np.arange(20))
    after = env.render()
    assert (after.shape, after.dtype) == ((720, 960, 3), np.uint8)
    assert (before != after).mean() > 0.01
    assert (env.render() == after).all()


def test_a_strong_users_faint_layer_is_as_plain_as_the_others():
    env = gymnasium.make("NomaWSR-v0", render_mode="rgb_array", n_users=2, n_subcarriers=1, **APART)
    env.reset(seed=0)
    power = env.step([0, 1])[4]["power"][:, 0]
    env.render()
    axes = env.unwrapped._viewer._canvas.axes[3]
    assert 0 < power[0] < 1e-3 * power[1]
    assert [bar.get_y() + bar.get_height() for bar in axes.patches] == pytest.approx(
        10 * np.log10(power) + 30
    )
    assert axes.patches[0].get_height() > 0.05 * np.ptp(axes.get_ylim())


def test_text_shows_the_chosen_users():
    env = gymnasium.make("NomaWSR-v0", render_mode="ansi", n_users=2, n_subcarriers=1)
    env.reset(seed=0)
    rate = env.step([1, 2])[4]["rate"]
    *_, unserved, served = env.render().splitlines()
    assert "1000" in served
    assert served.endswith(f"{rate[1] / 1e6:.2f}")
    assert "1000" not in unserved


def test_record_video(tmp_path):
    env = gymnasium.make("NomaPF-v0", render_mode="rgb_array", episode_slots=2)
    with RecordVideo(env, str(tmp_path / "videos")) as recorded:
        rollout(recorded, 0)
    (video,) = (tmp_path / "videos").glob("*.mp4")
    assert video.stat().st_size > 10_000


@pytest.mark.slow
def test_human_mode_without_a_display_says_so():
    printed = python(
        "import gymnasium, logging, matplotlib, sys; matplotlib.use('agg')\n"
        "logging.basicConfig(stream=sys.stdout)\n"
        "env = gymnasium.make('noma_gym:NomaWSR-v0', render_mode='human')\n"
        "env.reset(seed=0); env.step([0] * 20); env.close()"
    )
    assert printed.count("no display") == 1
