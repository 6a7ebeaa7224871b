"""Environments on a user's own gains."""

import pickle

import gymnasium
import numpy as np
import pytest
from helpers import ALL_IDS, IDS, QUICK, gains_of, rollout

from noma_agents import load_results, make_agent
from noma_agents.baselines import baselines_for
from noma_agents.cli import evaluate, train
from noma_gym.settings import Settings

pytestmark = pytest.mark.usefixtures("unsaved_figures")

# Each gain spells out its own place: slot, user and subcarrier are its three pairs of digits.
CODED = 1e-15 * (np.array([10_000, 100, 1]) @ np.indices((30, 12, 3)).reshape(3, -1)).reshape(30, 12, 3)


def played(env_id="NomaWSR-v0", channels=CODED, episodes=200, **keywords):
    """The slot, user and subcarrier in the file of each gain (episodes, slots, K, N)."""
    keywords = {"n_users": 4, "episode_slots": 5} | keywords
    code = np.rint(gains_of(env_id, episodes, channels=channels, **keywords) / 1e-15).astype(int)
    return code // 10_000, code // 100 % 100, code % 100


@pytest.mark.parametrize("env_id", ["NomaWSR-v0", "NomaDeadline-v0"])
def test_an_episode_plays_distinct_users_in_order_from_a_drawn_start(env_id):
    slot, user, subcarrier = played(env_id)
    assert (subcarrier == np.arange(3)).all()
    assert (np.diff(slot, axis=1) == 1).all() and len(set(slot[:, 0, 0, 0])) > 20
    assert (user == user[:, :1]).all() and (np.diff(user, axis=2) > 0).all()
    assert set(user.flat) == set(range(12))


def test_the_fair_frame_holds_one_slot_unless_told_otherwise():
    assert (np.diff(played("NomaPF-v0")[0], axis=1) == 0).all()
    assert (np.diff(played("NomaPF-v0", speed=None)[0], axis=1) == 1).all()


def test_a_short_file_wraps_and_one_slot_is_static():
    assert (np.diff(played(channels=CODED[:3])[0], axis=1) % 3 == 1).all()
    assert (played(channels=CODED[7])[0] == 7).all()


@pytest.mark.parametrize("part", ["4:10", (4, 10), range(4, 10), slice(4, 10)])
def test_users_and_slots_can_be_held_out(part):
    slot, user, _ = played(channel_users=part, channel_slots=part, episode_slots=8)
    assert set(slot.flat) == set(user.flat) == set(range(4, 10))


def test_a_batch_plays_what_single_environments_play():
    batch = gains_of("NomaWSR-v0", 3, seed=5, channels=CODED)
    assert (batch[2] == gains_of("NomaWSR-v0", 1, seed=7, channels=CODED)[0]).all()


def test_the_environment_keeps_its_own_copy(tmp_path):
    np.save(tmp_path / "h.npy", mine := CODED.copy())
    envs = [gymnasium.make("NomaWSR-v0", channels=source) for source in (mine, tmp_path / "h.npy")]
    mine[:] = 0
    (tmp_path / "h.npy").unlink()
    first, second = (rollout(pickle.loads(pickle.dumps(env)), 0)[-1][1] for env in envs)
    assert first == second > 0


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"n_users": 13}, "n_users=13 is more than the 12"),
        ({"channel_users": "0:5"}, "n_users=10 is more than the 5"),
        ({"n_subcarriers": 10}, "differs from the channels' 3"),
        ({"channel_users": "5:50"}, "within 0:12"),
        ({"channel_slots": 3}, "start:stop"),
        ({"cell_radius": 500}, "does nothing to given channels"),
        ({"channel_key": "H"}, "is an array"),
        ({"channels": None, "channel_unit": "db"}, "does nothing without channels"),
        ({"channels": [[1e-9], [1e-9, 1e-9]]}, "channels: "),
        ({"channels": np.broadcast_to(1e-9, (4096,) * 3)}, "over the limit"),
        ({"channels": CODED * 1e40, "channel_unit": "linear"}, "SNR"),
    ],
)
def test_mistakes(keywords, message):
    with pytest.raises(ValueError, match=message):
        gymnasium.make("NomaWSR-v0", **{"channels": CODED} | keywords)


@pytest.mark.filterwarnings("error", "ignore:pretrained has not been shown")
@pytest.mark.parametrize("env_id", ALL_IDS)
@pytest.mark.parametrize("silent", [2, 4])
def test_users_without_a_channel_are_ordinary(env_id, silent):
    gain = CODED[1, :4] * (np.arange(4) >= silent)[:, None]
    keywords = {"channels": gain, "n_users": 4, "episode_slots": 6, "track_optimum": True}
    for name in (*baselines_for(gymnasium.make(env_id, **keywords).unwrapped.task), "pretrained"):
        env = gymnasium.make(env_id, **keywords)
        for observation, reward, _, _, info in rollout(env, 0, make_agent(name, env)):
            assert observation in env.observation_space and np.isfinite(reward)
            assert all(np.isfinite(values).all() for values in info.values())
            assert not info["rate"][:silent].any()


@pytest.mark.slow
@pytest.mark.parametrize("env_id", IDS)
def test_training_and_evaluation_on_separate_users(env_id, workdir):
    np.save("h.npy", CODED * (np.arange(12) % 2)[:, None])
    keywords = "--set channels=h.npy n_users=2 episode_slots=4 channel_users=0:8 --eval-set channel_users=8:"
    train.main(f"--env {env_id} {keywords} {QUICK} --timesteps 64 --eval-episodes 0 --out run".split())
    evaluate.main(["--agents", "run", "optimal", "--episodes", "30", "--out", "report"])
    results = load_results("report")
    assert results.scenario.keywords["channel_users"] == "8:"
    assert all(np.isfinite(values).all() for row in results.rows for values in row.columns.values())


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("command", [train, evaluate])
def test_the_commands_say_what_they_read(command, workdir, capsys):
    np.save("h.npy", np.sqrt([[1e-10, 1e-12], [1e-11, 0], [0, 0]])[:, None, None] + 0j)
    own = f"{QUICK} --timesteps 32 --eval-episodes 0" if command is train else "--agents greedy --episodes 2"
    keywords = "--set channels=h.npy n_users=2 noise_dbm_per_hz=-170 bandwidth=1e6"
    command.main(f"{own} {keywords}".split())
    printed = capsys.readouterr()
    assert "3 users, 2 subcarriers, 1 slot; unit: complex amplitudes; users without a path: 1" in printed.out
    assert "from 20.0 to 40.0 dB" in printed.out
    assert printed.err.count("warning: ") == 1 and "channel_fft_size" in printed.err
    command.main(f"{own} {keywords} channel_fft_size=100".split())
    printed = capsys.readouterr()
    assert "from 40.0 to 60.0 dB" in printed.out and not printed.err


def test_settings_read_channels_through_a_method_that_a_subclass_may_replace():
    class Halved(Settings):
        @staticmethod
        def read_channels(keywords):
            return Settings.read_channels(keywords | {"channels": keywords["channels"] / 2})

    settings = Halved.from_keywords({"channels": np.full((4, 10, 3), 2e-10)})
    assert settings.n_subcarriers == 3 and (settings.channels.gain == 1e-10).all()
