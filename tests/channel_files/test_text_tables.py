"""Tables as people save them give the clean table's gains, or a message with the cause."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from noma_gym import load_gains

WIDE = "1.5e-10,2e-11,0\n4e-12,5.25e-9,6e-10\n"
GAIN = np.array([[[1.5e-10, 2e-11, 0], [4e-12, 5.25e-9, 6e-10]]])
LINES = [f"0,{user},{n},{GAIN[0, user, n]}" for user in range(2) for n in range(3)]
LONG = "slot,user,subcarrier,gain\n" + "\n".join(LINES)


@pytest.fixture
def load(tmp_path):
    def save_and_load(text, encoding="utf-8", **options):
        (tmp_path / "h.csv").write_bytes(text.encode(encoding))
        return load_gains(tmp_path / "h.csv", **options)

    return save_and_load


def labelled(header, *labels):
    return "\n".join([header, *map(",".join, zip(labels, WIDE.split(), strict=True))])


@pytest.mark.parametrize("table", [WIDE, LONG, labelled("user,sc0,sc1,sc2", "0", "1")])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text,
        lambda text: text.replace("\n", "\r\n\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", "   "),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: "\n".join('"' + line.replace(",", '","') + '"' for line in text.split()),
        lambda text: "Messung Köln, März 2026\n\n" + text,
        lambda text: "Gains,,,\n,,,\n" + text.replace("\n", ",\n"),
        lambda text: "# 2 users, 3 subcarriers\n" + text + "\n% the end\n",
    ],
)
def test_ways_of_saving(load, table, encoding, resave):
    np.testing.assert_array_equal(load(resave(table), encoding), GAIN, strict=True)


@pytest.mark.parametrize(
    "text",
    [
        "a,b,c\n" + WIDE,
        "0,1,2\n" + WIDE,
        "# sc0,sc1,sc2\n" + WIDE,
        labelled(",0,1,2", "0", "1"),
        labelled('"","V1","V2","V3"', '"1"', '"2"'),
        labelled("V1,V2,V3", "1", "2"),
        labelled("", "1", "2"),
        labelled("", "UE 1", "UE 2"),
        labelled("User ID,f1,f2,f3", "17", "42"),
        labelled("user,2.0e9,2.1e9,2.2e9", "Ann", "Bo"),
        "\n".join(LINES),
        "\n".join(line[2:] for line in LINES),
        "slot,user,subcarrier,gain\n" + "\n".join(reversed(LINES)),
        "Gain,SC,UE,Time\n" + "\n".join(",".join(line.split(",")[::-1]) for line in LINES),
        ",slot,user,subcarrier,gain\n" + "\n".join(f"{row},{line}" for row, line in enumerate(LINES)),
        "user,subcarrier,gain\n" + "\n".join(f"ue{line[2:]}" for line in LINES),
        ("user,sc,gain\n" + "\n".join(f"UE {line[2:]}" for line in LINES)).replace(" ", "\xa0", 1),
        *(
            "\n".join(["slot,user,sc,gain", *(f"0,UE {line[2:]}" for line in LINES)]).replace(",", delimiter)
            for delimiter in ("\t", ", ", " ; ")
        ),
    ],
)
def test_headers_and_index_columns(load, text):
    np.testing.assert_array_equal(load(text), GAIN, strict=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-100,-inf\n-90,-Inf", [1e-10, 0, 1e-9, 0]),
        ("\u2212100;\u221290,0", [1e-10, 1e-9]),
        ("3e-5+4e-5i,0\n0-1e-5i,1e-5 + 0i", [25e-10, 0, 1e-10, 1e-10]),
        (" (3e-05+4e-05j) (1e-05+-1e-05j)", [25e-10, 2e-10]),
        ("2e-5,3e-5+4e-5i", [4e-10, 25e-10]),
        ("user,subcarrier,pathloss_db\n1,1,100\n1,2,90", [1e-10, 1e-9]),
        ("user,subcarrier,gain (dB)\n1,1,-10\n1,2,-90", [0.1, 1e-9]),
        ("user,subcarrier,re,im\n1,1,3e-5,4e-5\n1,2,0,-1e-5", [25e-10, 1e-10]),
    ],
)
def test_decibels_and_complex_values(load, text, expected):
    np.testing.assert_allclose(load(text).ravel(), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("a,b\nc,d", "no row of numbers"),
        (WIDE + "1e-9,2e-9", "line 3 has 2 cells"),
        (WIDE + "1e-9,,2e-9", "line 3, column 2"),
        (WIDE + ",1e-9,2e-9", "line 3, column 1"),
        (WIDE + "1e-9,NaN,2e-9", "line 3, column 2"),
        (WIDE + "1e-9,2e-9 W,2e-9", "line 3, column 2 holds '2e-9 W'"),
        ("sc0,sc1,sc2,sc3\n" + WIDE.replace("\n", ",\n"), "line 2, .* before column 'sc3'"),
        ("user,subcarrier,gain_db\n0,0,-90\n0,1,", "line 3, .* before column 'gain_db'. It fills 2 of 3"),
        ("1.5E 10,2E 11,3E 10\n" + WIDE, "line 1, column 3"),
        ("NA,1e-9,2e-9\n" + WIDE, "line 1, column 1"),
        (labelled("user,a,b,c", "Ann", "Total"), "line 3 is a summary"),
        (labelled("mine,sc0,sc1,sc2", "35.5", "80.1"), "'mine' is named unlike.*key='sc\\*'"),
        (labelled("", "17", "42") + "\n50,1e-9,1e-9,1e-9", "may number the users"),
        (labelled("subcarrier,ue1,ue2,ue3", "0", "1"), "axes='subcarriers,users'"),
        ("2.0e9,2.1e9,2.2e9\n" + WIDE, "line 1 rises evenly"),
        ("-100,5\n-90,25", "decimal comma"),
        (LONG + "\n" + LINES[1], "lines 3 and 8 have the same"),
        (LONG.replace(LINES[4] + "\n", ""), "slot 0, user 1, subcarrier 1 is missing, next to line"),
        (LONG.replace("gain", "snr"), "key="),
    ],
)
def test_doubt_is_a_message(load, text, message):
    with pytest.raises(ValueError, match=f"h.csv: .*{message}"):
        load(text)


def test_options_settle_it(load):
    assert (load(LONG.replace("gain", "mine"), key="mine") == GAIN).all()
    flipped = load(labelled("subcarrier,ue1,ue2,ue3", "0", "1"), axes="subcarriers,users")
    np.testing.assert_array_equal(flipped, GAIN.transpose(0, 2, 1), strict=True)


@given(
    gain=arrays(float, array_shapes(min_dims=3, max_dims=3, max_side=5), elements=st.floats(1e-16, 1e-6)),
    seed=st.integers(0, 99),
    in_db=st.booleans(),
)
def test_any_gains_come_back_from_both_forms(tmp_path_factory, gain, seed, in_db):
    path, values = tmp_path_factory.getbasetemp() / "any.csv", 10 * np.log10(gain) if in_db else gain
    lines = np.random.default_rng(seed).permutation([(*at, value) for at, value in np.ndenumerate(values)])
    np.savetxt(path, lines, delimiter=",", header="slot,user,subcarrier,gain")
    np.testing.assert_allclose(load_gains(path), gain, rtol=1e-12, strict=True)
    np.savetxt(path, values[0], delimiter=",")
    np.testing.assert_allclose(load_gains(path), gain[:1], rtol=1e-12, strict=True)
