"""What a table's header says about its values: other quantities, times, and the key that is suggested."""

import re

import numpy as np
import pandas as pd
import pytest

from noma_gym import InputError, load_gains

pytestmark = pytest.mark.filterwarnings("error")

DB = np.random.default_rng(0).normal(-90, 4, (5, 4, 3)).round(2)
GAIN = 10 ** (DB / 10)


def same(gain, expected):
    np.testing.assert_allclose(gain, expected, rtol=1e-12, strict=True)


def wide(values, name):
    return pd.DataFrame(values).rename(columns=name.format).rename_axis("user")


def suggested_key(source, **options):
    with pytest.raises(InputError, match="key=") as refusal:
        load_gains(source, **options)
    keys = re.findall(r"key='([^']*)'", str(refusal.value))
    return keys[0] if keys else None


@pytest.mark.parametrize(
    ("names", "values", "cause"),
    [
        (["RSRP{} (dBm)", "sc{}_dbm", "rssi{}", "rxPower{}", "gain{} [dBm]", "sc{}dBW"], DB, "a power"),
        (["sc{} (mW)", "sc{} [W]", "received_power_{}"], GAIN, "a power"),
        (["snr{}", "SINR_{}_dB", "gain_to_noise{}"], DB, "a signal quality"),
        (["noise_{}", "interference{}", "delay{}"], GAIN, "no channel"),
        (["amplitude{}", "|h{}|", "abs{}", "H_mag_{}"], GAIN, "an amplitude"),
    ],
)
def test_another_quantity_is_named(names, values, cause):
    for name in names:
        for key in (None, "columns 2-4"):
            with pytest.warns(UserWarning, match=f"by its name is {cause}"):
                load_gains(wide(values[0], name), key=key)


@pytest.mark.parametrize(
    ("names", "values"),
    [
        (["|h{}|^2", "abs2_{}", "mag_sq{}", "power{}", "sample{}", "noise_free_gain{}", "w{}"], GAIN),
        (["amplitude{}", "|h{}| (dB)", "sc{}_db", "gain_at_snr{}"], DB),
        (["amplitude{}"], 1j * np.sqrt(GAIN)),
    ],
)
def test_names_of_power_gains_get_no_warning(names, values):
    for name in names:
        same(load_gains(wide(values[0], name)), GAIN[:1])


def test_the_corner_of_a_header_may_name_the_quantity():
    with pytest.warns(UserWarning, match="'RSRP in dBm', which by its name is a power"):
        load_gains(wide(DB[0], "{}").rename_axis("RSRP in dBm"))


def trace(time="Time(sec)", **more):
    """The columns of ns-3's trace of path losses, whose values are gains in dB."""
    slot, user = np.indices(DB.shape[:2]).reshape(2, -1)
    columns = {time: slot / 200, "CellId": 1, "BwpId": 0, "IMSI": user + 1, **more}
    return pd.DataFrame(columns | {"pathLoss(dB)": DB[..., 0].ravel()})


@pytest.mark.parametrize("time", ["Time(sec)", "time [seconds]", "timeMs", "sim_time_s", "t (msec)"])
@pytest.mark.parametrize("more", [{}, {"RNTI": [7, 5, 6, 9] * 5}])
def test_the_advice_for_a_trace_leads_to_its_gains(tmp_path, time, more):
    trace(time, **more).to_csv(path := tmp_path / "trace.txt", sep="\t", index=False)
    key = suggested_key(path)
    with pytest.raises(InputError, match="Try unit='db'"):
        load_gains(path, key=key)
    same(load_gains(path, key=key, unit="db"), GAIN[..., :1])


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (trace(RNTI=[1, 2] * 10), "'IMSI' or column 'RNTI' may tell the users apart"),
        (trace().query("IMSI == 1"), "lines are slots"),
        (trace().rename(columns={"IMSI": "terminal"}), "count through the lines"),
        (pd.concat([trace(), trace().assign(CellId=2)], ignore_index=True), "differ in column 'CellId'"),
    ],
)
def test_the_lines_of_a_trace_are_not_taken_for_users(tmp_path, frame, message):
    frame.to_csv(path := tmp_path / "trace.csv", index=False)
    with pytest.raises(InputError, match=message):
        load_gains(path, key="pathLoss(dB)", unit="db")


def test_a_time_on_each_line_is_no_slot():
    long = wide(DB[0], "{}").rename_axis(columns="subcarrier").stack().rename("gain").reset_index()
    same(load_gains(long.assign(**{"Time(sec)": np.arange(12) / 10})), GAIN[:1])


@pytest.mark.parametrize(
    ("columns", "key"),
    [
        ({"link (dB)": DB[0, :, 0], "stream": [3, 9, 4, 4]}, "link (dB)"),
        ({"antenna_gain_db": [3.5, 9, 4, 4], "stream": [3, 9, 4, 4]}, None),
        ({"rx_power_dbm": DB[0, :, 0], "stream": [3, 9, 4, 4]}, None),
        ({"gain_db": DB[0, :, 0], "pathloss_db": -DB[0, :, 1]}, None),
        ({**wide(DB[0], "rsrp{}"), "stream": [3, 9, 4, 4]}, None),
        ({**wide(DB[0], "gain{}"), **wide(GAIN[0], "amplitude{}")}, "gain*"),
        ({**wide(DB[0], "sc[{}]"), "stream": [3, 9, 4, 4]}, "columns 2-4"),
    ],
)
def test_a_key_is_suggested_only_where_it_fits(columns, key):
    assert suggested_key(pd.DataFrame(columns).rename_axis("user")) == key


@pytest.mark.parametrize("last", ["ComponentCarrierId", "layer"])
@pytest.mark.parametrize("comment", ["% ", ""])
def test_a_trace_of_received_powers_gets_no_key(tmp_path, comment, last):
    lines = [f"0.00{t + 1}\t1\t{u + 1}\t{gain}\t0" for (t, u), gain in np.ndenumerate(GAIN[..., 0])]
    (path := tmp_path / "trace.txt").write_text(
        "\n".join([f"{comment}time\tcell\tIMSI\trsrp\t{last}", *lines])
    )
    assert suggested_key(path) is None


def test_a_suggested_key_leaves_out_a_column_between_the_gains(tmp_path):
    np.savetxt(path := tmp_path / "h.csv", np.insert(DB[0], 1, [50.5, 20.5, 70.5, 9.5], 1), delimiter=",")
    same(load_gains(path, key=suggested_key(path)), GAIN[:1])
