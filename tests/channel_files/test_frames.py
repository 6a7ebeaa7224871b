"""pandas frames, and the files that pandas writes. Each reads as its CSV does."""

import gzip
import sys

import gymnasium
import numpy as np
import pandas as pd
import pytest
from helpers import gains_of

from noma_agents import evaluate, load_results, train
from noma_gym import load_gains

pytestmark = pytest.mark.usefixtures("unsaved_figures")

GAIN = np.random.default_rng(0).exponential(1e-11, (5, 6, 4))
PLACES = pd.MultiIndex.from_product(map(range, GAIN.shape), names=["slot", "user", "subcarrier"])
LONG = pd.Series(GAIN.ravel(), PLACES, name="gain")
WIDE = LONG.unstack()
TIMES = pd.date_range("2026-01-31 23:00", periods=5, freq="30min")
FRAMES = {
    "wide": (WIDE, GAIN),
    "wide, users first": (WIDE.swaplevel().sort_index(), GAIN),
    "wide, without an index": (WIDE.add_prefix("sc").reset_index(), GAIN),
    "wide, by time": (WIDE.rename(index=dict(enumerate(TIMES)), level="slot"), GAIN),
    "series": (LONG, GAIN),
    "series without a name": (LONG.rename(None), GAIN),
    "long, shuffled": (LONG.reset_index().sample(frac=1, random_state=0), GAIN),
    "long, filtered": (LONG.reset_index().query("user > 1"), GAIN[:, 2:]),
    "losses": ((-10 * np.log10(LONG)).rename("pathloss_db").reset_index(), GAIN),
    "complex": (1j * np.sqrt(WIDE), GAIN),
    "bare": (pd.DataFrame(GAIN[0]), GAIN[:1]),
    "bare, one user": (pd.DataFrame(GAIN[0, :1]), GAIN[:1, :1]),
    "bare, one subcarrier": (pd.DataFrame(GAIN[0, :, :1]), GAIN[:1, :, :1]),
    "bare, one gain": (pd.DataFrame(GAIN[0, :1, :1]), GAIN[:1, :1, :1]),
    "named users": (pd.DataFrame(GAIN[0], [f"UE, {name}" for name in "fedcba"]), GAIN[:1]),
}
WRITERS = {"csv": "to_csv", "csv.gz": "to_csv", "parquet": "to_parquet", "xlsx": "to_excel"}


def same(gain, expected=GAIN):
    np.testing.assert_allclose(gain, expected, rtol=1e-12, strict=True)


@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_keeps_its_labels(name):
    same(load_gains(FRAMES[name][0]), FRAMES[name][1])


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_file_of_a_frame_reads_alike(tmp_path, suffix):
    for name, (frame, expected) in FRAMES.items():
        if (name, suffix) != ("complex", "parquet"):  # which has no such type
            getattr(pd.DataFrame(frame), WRITERS[suffix])(tmp_path / f"h.{suffix}")
            same(load_gains(tmp_path / f"h.{suffix}"), expected)


@pytest.mark.parametrize("suffix", ["csv.gz", "parquet", "xlsx"])
def test_a_file_cut_short_is_a_message(tmp_path, suffix):
    getattr(WIDE, WRITERS[suffix])(path := tmp_path / f"h.{suffix}")
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(ValueError, match="damaged or cut short"):
        load_gains(path)


@pytest.mark.parametrize(("suffix", "library"), [("parquet", "pyarrow"), ("xlsx", "openpyxl")])
def test_a_missing_extra_is_named(tmp_path, monkeypatch, suffix, library):
    getattr(WIDE, WRITERS[suffix])(tmp_path / f"h.{suffix}")
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ValueError, match=f"tables extra.*pip install.*{library}"):
        load_gains(tmp_path / f"h.{suffix}")


def test_gzip_holds_only_text_and_only_so_much(tmp_path, monkeypatch):
    np.save(tmp_path / "h.npy", GAIN)
    (path := tmp_path / "h.gz").write_bytes(gzip.compress((tmp_path / "h.npy").read_bytes()))
    with pytest.raises(ValueError, match=r"no text table\. Unpack"):
        load_gains(path)
    path.write_bytes(gzip.compress(b"-90.5,-91.5\n" * 1_000))
    monkeypatch.setattr("noma_gym.channel_files.text.lines.MAX_TEXT_BYTES", 5_000)
    with pytest.raises(ValueError, match="over the limit of 5,000"):
        load_gains(path)


def test_choosing_a_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "h.xlsx") as book:
        pd.DataFrame(["Measured on campus"]).to_excel(book, sheet_name="notes", header=False, index=False)
        WIDE.to_excel(book, sheet_name="day", startrow=2)
        (2 * WIDE).add_prefix("sc").to_excel(book, sheet_name="night")
    with pytest.raises(ValueError, match=r"several sheets could hold the gains: 'day', 'night'.*key="):
        load_gains(path)
    same(load_gains(path, key="day"))
    same(load_gains(path, key="night!sc0,sc1"), 2 * GAIN[..., :2])


def test_a_table_that_starts_further_right_in_its_sheet(tmp_path):
    for frame, expected in FRAMES["wide"], FRAMES["bare"]:
        frame.to_excel(tmp_path / "h.xlsx", startrow=1, startcol=2)
        same(load_gains(tmp_path / "h.xlsx"), expected)


def test_the_names_of_columns_are_never_a_user():
    losses = pd.DataFrame([[90, 100], [110, 120]], ["Ann", "Bo"], [101, 102])
    same(load_gains(losses, unit="pathloss_db"), np.array([[[1e-9, 1e-10], [1e-11, 1e-12]]]))


def test_an_accent_counts_alike_however_it_is_encoded():
    table = LONG[0].reset_index().astype({"user": str})
    table.loc[:3, "user"] = ["Zo\u00e9", "Zoe\u0301"] * 2
    same(load_gains(table), GAIN[:1])


def test_a_unit_that_contradicts_the_header_warns():
    with pytest.warns(UserWarning, match="header that says pathloss_db.*pass unit='pathloss_db'"):
        load_gains(FRAMES["losses"][0], unit="linear")


def test_columns_of_users_get_advice_that_works():
    with pytest.raises(ValueError, match="axes='slots,subcarriers,users'"):
        load_gains(by_user := LONG.unstack("user"))
    same(load_gains(by_user, axes="slots,subcarriers,users"))
    with pytest.raises(ValueError, match="axes='slots,users'"):
        load_gains(one_tone := WIDE[0].unstack("user"))
    same(load_gains(one_tone, axes="slots,users"), GAIN[..., :1])


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (WIDE.rename_axis([None, None]), "Name the columns slot, user"),
        (LONG.rename_axis([None] * 3), "Name the columns slot, user"),
        (LONG.unstack(["user", "subcarrier"]), "2 levels"),
        (WIDE.mask(GAIN[1, 2, 3] == WIDE), r"line 10, column 6 holds 'nan' \(user 2\)"),
        (LONG.iloc[:-1], "slot 4, user 5, subcarrier 3 is missing"),
        (pd.DataFrame(GAIN[0, 1:], columns=GAIN[0, 0].astype(str)), "first line of gains.*header=None"),
        (WIDE.iloc[:0], "no values"),
    ],
)
def test_a_doubtful_frame_is_a_message(frame, message):
    with pytest.raises(ValueError, match=f"a frame.*{message}"):
        load_gains(frame)


def test_environments_take_a_frame():
    keywords = {"n_users": 3, "episode_slots": 2}
    frame = LONG.reset_index().assign(value=1.0)
    expected = gains_of("NomaWSR-v0", 2, channels=GAIN, **keywords)
    assert np.array_equal(gains_of("NomaWSR-v0", 2, channels=frame, channel_key="gain", **keywords), expected)
    env = gymnasium.make("NomaWSR-v0", channels=WIDE, **keywords)
    env.reset(seed=0, options={"channels": 2 * WIDE})
    assert np.array_equal(env.unwrapped.problem.gain, 2 * expected[0, 0])


@pytest.mark.slow
def test_evaluating_on_a_frame(workdir):
    def scores(channels, **how):
        keywords = {"channels": channels, "n_users": 3, "episode_slots": 2}
        return evaluate(["greedy"], keywords=keywords, episodes=3, **how).rows[0].columns["score"].tolist()

    expected = scores(GAIN)
    assert scores(WIDE) == scores(WIDE, out="report", jobs=2) == expected
    assert np.array_equal(np.load(load_results("report").scenario.keywords["channels"]), GAIN)
    swept = {"sweep": {"total_power": [1.0, 2.0]}, "out": "sweep"}
    assert scores(LONG, **swept) == scores(LONG, **swept) == expected
    assert evaluate(resume="sweep").rows[0].columns["score"].tolist() == expected


@pytest.mark.slow
def test_training_on_a_frame(workdir):
    keywords = {"channels": LONG.reset_index(), "channel_key": "gain", "n_users": 3, "episode_slots": 4}
    hyper = {"n_envs": 8, "n_steps": 4, "batch_size": 16, "validation_episodes": 2, "width": 8}
    how = {"keywords": keywords, "hyper": hyper, "eval_episodes": 0, "verbose": False}
    train(timesteps=32, out="run", **how)
    train(timesteps=64, resume="run", **how)
    (saved,) = workdir.glob("run/channels-*.npy")
    assert np.array_equal(np.load(saved), GAIN)
    assert pd.read_csv("run/progress.csv")["timesteps"].iloc[-1] == 64


def test_repeated_slots_get_advice_that_leads_to_the_right_reading():
    gains = np.random.default_rng(0).uniform(1e-12, 1e-9, (4, 5, 3))
    index = pd.MultiIndex.from_product([range(4), range(5)], names=["slot", "terminal"])
    frame = pd.DataFrame(gains.reshape(20, 3), index)
    with pytest.raises(ValueError, match=r"several lines have the same slot.*names slot, user"):
        load_gains(frame, key="columns 3-5")
    assert load_gains(frame.rename_axis(["slot", "user"]), key="columns 3-5") == pytest.approx(gains, abs=0)
