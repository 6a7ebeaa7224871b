"""Ordinary files that invite a guess. Each gives the right table, or a message that says how to get it."""

import h5py
import numpy as np
import pytest
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import savemat

from noma_gym import load_gains

DB = np.array(
    [[-101.35, -97.8, -110.25, -99.5], [-88.1, -92.45, -90.75, -95.2], [-120.6, -118.3, -125.9, -119.05]]
)
TABLE = 10 ** (DB[None] / 10)
TWO_SLOTS = np.concatenate([TABLE, TABLE / 10**0.1])
NAMES = ("Ann", "Bo", "Cy")
LOSS = {"unit": "pathloss_db"}


def same(gain, expected=TABLE):
    np.testing.assert_allclose(gain, expected, rtol=1e-5, strict=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("cp1251_wide.csv", {}, TABLE),
        ("cp1251_long.csv", {}, TABLE),
        ("comment_header.txt", {}, TABLE),
        ("long_decimal_comma.csv", {"unit": "db"}, TABLE),
        ("long_rb.csv", LOSS, TABLE),
        ("timestamp.csv", {}, TWO_SLOTS),
        ("distance_column.csv", LOSS, TABLE[..., :1]),
        ("real_imag.npy", {"axes": "parts,users,antennas,antennas,antennas,slots,subcarriers"}, TABLE),
        ("cells.mat", {"key": "H"}, TABLE),
        ("deepmimo_fft_512.npy", {"fft_size": 512}, TABLE),
    ],
)
def test_stored_files_are_read(name, options, expected):
    same(load_gains(DATA / "awkward" / name, **options), expected)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("numbered_header.csv", {"unit": "db"}, "line 1 .*put # before it"),
        ("no_path.csv", LOSS, "line 1, column 1 .*inf as a path loss"),
        ("real_imag.npy", {}, "real and imaginary.*axes='parts,users,antennas,antennas,antennas,slots,sub"),
        ("real_imag.npy", {"unit": "db"}, "real and imaginary"),
        ("real_imag.npy", {"axes": "sionna"}, "real and imaginary"),
        ("octave_text.mat", {}, "it is text.*-v7"),
        ("cells.mat", {}, r"'H' \(3, 4\), 'pathgain' \(3, 1\).*key="),
    ],
)
def test_stored_files_get_a_message(name, options, message):
    with pytest.raises(ValueError, match=message):
        load_gains(DATA / "awkward" / name, **options)


def test_deepmimo_without_its_fft_size_warns():
    with pytest.warns(UserWarning, match="DeepMIMO.*fft_size"):
        same(512 * load_gains(DATA / "awkward" / "deepmimo_fft_512.npy"))
    with pytest.raises(ValueError, match="fft_size=0"):
        load_gains(DATA / "awkward" / "deepmimo_fft_512.npy", fft_size=0)


def wide(header, line, sign=1, slots=1):
    """In `line`, {g} is a user's gains, {u} its number, {name} its name, and {t} the slot."""
    lines = (
        line.format(g=",".join(f"{sign * (x - t):g}" for x in DB[u]), u=u, name=NAMES[u], t=t, d=50.5 + 7 * u)
        for t in range(slots)
        for u in range(3)
    )
    return "\n".join([header, *lines])


def long(header, line, sign=1, slots=1):
    lines = (
        line.format(g=f"{sign * (x - t):g}", u=u, name=NAMES[u], n=n, t=t, d=50.5 + 7 * u)
        for t in reversed(range(slots))
        for (u, n), x in np.ndenumerate(DB)
    )
    return "\n".join([header, *lines])


@pytest.fixture
def load(tmp_path):
    def save_and_load(text, **options):
        (tmp_path / "h.csv").write_text(text, encoding="utf-8")
        return load_gains(tmp_path / "h.csv", **options)

    return save_and_load


SC = "sc0,sc1,sc2,sc3"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (wide(f"user,{SC}", "{name},{g}").replace("Ann", "UE"), {}),
        (wide("", "{name},{g}").replace("Ann", "UE"), {}),
        (wide("", "{name},{g}", -1).replace("Ann", "user"), LOSS),
        (wide(f"{SC},user", "{g},{u}", -1), LOSS),
        (wide(f"{SC},user", "{g},{name}"), {}),
        (wide("", "{g},{name}"), {}),
        (wide("", "{g},{u}", -1), LOSS),
        (wide("", ",,{g}").replace("\n,,", "\n,"), {}),
        (wide(f"user,room,{SC}", "{u},hall,{g}"), {}),
        (wide("", "{name},hall,{g}"), {}),
        (wide(f"day,user,{SC}", "13 Jan 2026 10:00,{u},{g}"), {}),
        (wide(f"user,{SC},note", "{u},{g},").replace("-95.2,", "-95.2,moved"), {}),
        (wide(f"id,x (m),Distance_km,{SC},mean", "{u},{d},{d},{g},100", -1), LOSS),
        (wide(f"user,{SC},snr0,snr1", "{u},{g},31,32", -1), LOSS),
        (wide(f"user,frequency,{SC}", "{u},3.5e9,{g}"), {}),
        (wide(f"timestamp,user,{SC}", "17000{u},{u},{g}"), {}),
        (wide("user,distance,0,1,2,3", "{u},{d},{g}", -1), LOSS),
        (wide("user,-2,-1,1,2", "{name},{g}"), {}),
        (wide("user,28.0,28.1,28.2,28.3", "{u},{g}", -1), LOSS),
        (wide(f"user,{SC}\nfrequency,2e9,2.1e9,2.3e9,2.4e9", "{name},{g}"), {}),
        (wide("user,pathloss_db_0,pathloss_db_1,pathloss_db_2,pathloss_db_3", "{u},{g}", -1), {}),
        (wide("user,gain,gain.1,gain.2,gain.3", "{u},{g}"), {}),
        (wide("user,e,f,g,h", "{u},{g}", -1), LOSS),
        (wide("user,low,mid,high,top", "{u},{g}"), {}),
        (wide("user,low,mid,high,top", "{u},{g}", -1), {"key": "low,mid,high,top", **LOSS}),
        (wide(f"user,mine,{SC}", "{u},{d},{g}", -1), {"key": "sc*", **LOSS}),
        (wide("", "{d},{g}"), {"key": "columns 2-5"}),
        (wide("#-2,-1,1,2", "{g}"), {}),
        *(
            (wide(title, "{g}").replace(",", " "), {})
            for title in ("Channel gains in dB", "# user gains dB x")
        ),
        (wide("Gains of 3 users", "{g}").replace(",", " "), {}),
        (wide("% gain per user", "{g}").replace(",", " "), {}),
        (wide(f"# user,{SC}", "1{u},{g}", -1).replace(",", " "), LOSS),
        (wide("", "UE {u},{g}").replace(",", "\t").replace(".", ","), {}),
        (wide("", "UE{u},{g}").replace(",", " ").replace(".", ","), {}),
        (long("", "UE{u},{n},{g}", -1), LOSS),
        (long("", "{u},{n},{g},LOS"), {}),
        (long("", "{u},{n},{g},{d}"), {"key": "column 3"}),
        (long("gain,subcarrier,room,user", "{g},sc{n},hall,{name}"), {}),
        (long("user,PRB,distance,PL (dB)", "{name},{n},{d},{g}", -1), {}),
        (long("id,subcarrier,gain", "{name},{n},{g}"), {}),
        (long("user,subcarrier,frequency (Hz),gain", "{u},{n},2{n}e8,{g}"), {}),
        (long("timestamp,user,subcarrier,gain", "17{u}{n},{u},{n},{g}"), {}),
        (long("user,subcarrier,gain", "1_{u},{n},{g}").replace("1_0", "12"), {}),
    ],
)
def test_other_columns_and_lines_leave_the_clean_table(load, text, options):
    same(load(text, **options))


@pytest.mark.parametrize(
    "text",
    [
        long("timestamp,user,subcarrier,gain", "2026-01-31 12:00:0{t},{u},{n},{g}", slots=2),
        long("slot,user,rb,gain", "t{t},{u},{n},{g}", slots=2).replace("t0", "t9").replace("t1", "t10"),
        wide(f"slot,user,{SC}", "{t},{name},{g}", slots=2),
        wide(f"name,timestamp,{SC}", "{name},{t},{g}", slots=2),
    ],
)
def test_slots_come_in_their_own_order(load, text):
    same(load(text), TWO_SLOTS)


def test_numbered_subcarriers_come_in_the_order_of_their_numbers(load):
    same(load(wide("user,sc1,sc10,sc2,sc0", "{u},{g}")), TABLE[..., [3, 0, 2, 1]])


def test_key_picks_one_column_of_a_wide_table(load):
    same(load(wide(f"user,{SC}", "{u},{g}"), key="sc2"), TABLE[..., 2:3])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (wide("user,low,mid,high,top", "{u},{g}", -1), LOSS, "column 'low'.*key="),
        (wide("user,gain,mine,x,y", "{u},{g}"), {}, "column 'gain', column 'mine'.*key="),
        (wide("user,a1,a2,b1,b2", "{u},{g}"), {}, "column 'a1', column 'b1'.*key="),
        (wide("", "{d},{g}"), {"unit": "db"}, "column 1, 50.5 on line 2.*key='columns 2-5'"),
        (wide("", "{g},1{u}", -1), LOSS, "column 5.*may number the users"),
        (wide("", "{g} dB"), {}, "line 2, column 4 holds '-99.5 dB'"),
        (wide("", "{g},NA"), {}, "line 2, column 5"),
        (wide("3.5,3.51,3.53,3.54", "{g}", -1), LOSS, "line 1 .*put #"),
        (wide("0,1,-2,-1", "{g}"), {"unit": "db"}, "line 1 .*put #"),
        (wide("0,0,1,2,3", "{u},{g}", -1), LOSS, "line 1 .*put #"),
        (wide("user,slot0,slot1,slot2,slot3", "{u},{g}"), {}, "axes='users,slots'"),
        (wide("ue0,ue1,ue2,ue3", "{g}"), {}, "axes='subcarriers,users'"),
        (wide(f"timestamp,{SC}", "17{u},{g}"), {}, "axes='slots,subcarriers'"),
        (wide(f"user,{SC}", "{name},{g}", slots=2), {}, "lines 2 and 5 have the same user 'Ann'"),
        (wide(f"user,{SC}", "{name},{g}").replace("-92.45", "NaN"), {}, r"line 3, column 3 .*\(user 'Bo'\)"),
        (wide(f"user,{SC}", "{name},{g}").replace("-92.45", "999"), {"unit": "db"}, r"line 3.*\(user 'Bo'\)"),
        (wide(f"user,{SC}", "{u},{g}"), {"key": "sc9"}, "names no column"),
        (
            long("user,thing,gain", "{u},{n},{g}"),
            {},
            "lines 2 and 3.*column 'thing' is the slot or subcarrier",
        ),
        (long("wer,wo,was", "{u},{n},{g}"), {"key": "was"}, "'wer' and column 'wo' count through"),
        (long("a,b,c", "{u},{n},{g}", -1), LOSS, "column 'a'"),
        (long("user,sc,gain", "{name},{n},{g}").replace("Bo,2,-90.75\n", ""), {}, "user 'Bo', subcarrier 2"),
        (long("time,user,sc,gain", "0{t}/02/2026,{u},{n},{g}", slots=2), {}, "place in the order is unknown"),
        (long("user,sc,gain", "{u},{n},{g}").replace(".", ","), {"unit": "db"}, "decimals"),
        ("gain\n101,35\n88,10", LOSS, "decimal comma"),
        ("# name: A\n-90 -91\n# name: B\n-92 -93", {}, "line 3 .*more than one matrix"),
        ("1e-9,2e-9\n3e-9,1e-9", {"unit": "db"}, "every gain would be 1"),
        ("7e6,8e6\n9e6,4e6", {}, "7e.06, so it looks like a receiver's raw"),
    ],
)
def test_two_readings_are_a_message(load, text, options, message):
    with pytest.raises(ValueError, match=message):
        load(text, **options)


EXTRAS = {"user": "UE {}", "distance (m)": "{}0.5", "room": "hall", "LOS": "1", "timestamp": "1700{}"}


@given(
    extras=st.lists(st.sampled_from(list(EXTRAS)), unique=True),
    random=st.randoms(),
    delimiter=st.sampled_from(",;\t|"),
    as_loss=st.booleans(),
)
def test_known_columns_may_stand_anywhere(tmp_path_factory, extras, random, delimiter, as_loss):
    decimal = "." if delimiter == "," else random.choice(".,")
    columns = [[f"sc{n}", *(f"{x}".replace(".", decimal)[as_loss:] for x in DB[:, n])] for n in range(4)]
    for name in {"user", *extras}:
        columns.insert(random.randint(0, len(columns)), [name, *map(EXTRAS[name].format, range(3))])
    path = tmp_path_factory.getbasetemp() / "anywhere.csv"
    path.write_text("\n".join(map(delimiter.join, zip(*columns, strict=True))))
    same(load_gains(path, unit="pathloss_db" if as_loss else None))


def cell_array(*elements):
    cells = np.empty((1, len(elements)), object)
    for index, element in enumerate(elements):
        cells[0, index] = element
    return cells


def save_v73(path, variables):
    """As MATLAB does: a struct is a group, and a cell array holds references."""

    def store(group, name, value):
        if isinstance(value, dict):
            item = group.create_group(name)
            for field, each in value.items():
                store(item, field, each)
        elif value.dtype == object:
            kept = group.file.require_group("#refs#")
            references = [store(kept, f"{name}{index}", each).ref for index, each in enumerate(value.flat)]
            item = group.create_dataset(name, data=np.array(references, h5py.ref_dtype)[:, None])
        else:
            item = group.create_dataset(name, data=np.atleast_2d(value).T)
        kind = "struct" if isinstance(value, dict) else "cell" if value.dtype == object else "double"
        item.attrs["MATLAB_class"] = kind.encode()
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_structs_and_cell_arrays(save, tmp_path):
    def load(variables, **options):
        save(tmp_path / "h.mat", variables)
        return load_gains(tmp_path / "h.mat", **options)

    struct = {"channel": {"H": DB, "place": np.ones((3, 2))}, "other": np.ones((3, 1))}
    same(load(struct, key="channel.H"))
    same(load({"channel": {"H": DB, "fc": np.array(2e9)}}))
    same(load({"H": DB, "options": {"fc": np.array(2e9)}}))
    with pytest.warns(UserWarning, match="each is read as one slot"):
        same(load({"H": cell_array(DB, DB - 1)}, key="H"), TWO_SLOTS)
    same(load({"H": cell_array(*DB[..., None])}, key="H"))
    same(load({"user": cell_array(*({"h": row, "x": np.ones(2)} for row in DB))}, key="user.h"))
    for key in (None, "channel"):
        with pytest.raises(ValueError, match=r"'channel.H' \(3, 4\), 'channel.place'.*key="):
            load(struct, key=key)
    uneven = {"H": cell_array(DB, DB[:2]), "other": DB}
    with pytest.raises(ValueError, match=r"several variables.*unequal shapes"):
        load(uneven)
    with pytest.raises(ValueError, match=r"no plain array.*unequal shapes"):
        load(uneven, key="H")


def test_an_unreadable_candidate_asks_for_key(tmp_path):
    savemat(tmp_path / "h.mat", {"H": sparse.csc_array(TABLE[0]), "other": DB})
    np.savez(tmp_path / "h.npz", H=cell_array(DB, DB[:2]), other=DB)
    for name in ("h.mat", "h.npz"):
        with pytest.raises(ValueError, match=r"several variables.*key="):
            load_gains(tmp_path / name)
        same(load_gains(tmp_path / name, key="other"))
