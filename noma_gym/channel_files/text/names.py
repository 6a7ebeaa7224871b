"""Infers a column's role from its name."""

import re

AXES = ("slot", "user", "subcarrier")
GAINS = ("gain", "linear", "db", "pathloss_db")  # all but the first state a unit

# A "maybe" role counts only where the table needs it and no column has the plain one.
ROLES = {
    "slot": "slot timeslot time t snapshot tti step frame",
    "user": "user ue k receiver rx nutzer",
    "subcarrier": "subcarrier sc n carrier frequency freq frequencyhz freqhz tone",
    "maybe slot": "timestamp datetime date sample timestep subframe symbol realization realisation drop",
    "maybe subcarrier": "rb prb rbg resourceblock subband subchannel band bin f",
    "linear": "gainlinear lineargain",
    "gain": "gain powergain channelgain channel value g h",
    "db": "gaindb powergaindb channelgaindb db",
    "pathloss_db": "pathlossdb lossdb pldb",
    "maybe gain": "pathloss loss pl pathgain",
    "real": "real re hreal hre",
    "imag": "imag im imaginary himag him",
    "index": "index id idx row rownames name label no nr unnamed0 imsi rnti",
    "other": "distance dist range x y z posx posy posz position lat latitude lon long longitude height "
    "altitude angle azimuth elevation speed velocity delay doppler phase weight priority noise power "
    "txpower snr sinr cqi rsrp rsrq rssi los cell bs site sector scenario note comment remark "
    "componentcarrier total sum mean average avg median min max std",
}
ROLE_OF = {word: role for role, words in ROLES.items() for word in words.split()} | {"": "index"}
UNIT_WORDS = {"m", "km", "s", "ms", "us", "ns", "hz", "khz", "mhz", "ghz", "deg", "rad", "w", "db", "dbm"}
IN_DB = {"gain": "db", "maybe gain": "pathloss_db"}
TIME = re.compile(  # a name without its spaces and brackets, such as ns-3's Time(sec)
    r"((sim|simulation|elapsed)?time(stamp)?|t(?=\w{3}))"
    r"(in)?((m|u|\u00b5|\u03bc|n|milli|micro|nano)?(s|secs?|seconds?)|mins?|minutes?|h|hours?)?"
)
PROSE = {"in", "of", "for", "the", "per", "and", "from", "at", "with", "by", "is", "are"}


def role_of(name: str) -> str | None:
    """The role of "UE id", "subcarriers" or "distance (km)"; None for a name that is not known."""
    words = re.findall(r"[^\W_]+|[\udc80-\udcff]+", name.lower())  # the second kind is another code page's
    units = []
    while True:
        word = "".join(words)
        spellings = word, word.removesuffix("s"), re.sub(r"(?<=.)(id|idx|index|number|no)$", "", word)
        if role := next((ROLE_OF[each] for each in spellings if each in ROLE_OF), None):
            break
        if len(words) < 2 or words[-1] not in UNIT_WORDS:
            return "maybe slot" if TIME.fullmatch(word) else None
        units.append(words.pop())
    if "dbm" in units:  # a power, which is a gain only if one knows what was sent
        return "other"
    return "db" if (word, units) == ("pathgain", ["db"]) else IN_DB.get(role, role) if "db" in units else role


def stem(name: str) -> str:
    """A name without its number: "sc 3", "sc12" and "sc" have one stem, and a bare number has none."""
    return re.sub(r"[-+]?\d+([.,]\d+)?(e[-+]?\d+)?|[-.#]", " ", name.lower()).strip(" _")


def is_numbered(name: str) -> bool:
    return any(character.isdigit() for character in name)


def are_letters(names: list[str]) -> bool:
    """Whether the names run a, b, c, as a spreadsheet's do. Then g, k and n mean nothing special."""
    return len(names) > 1 and all(
        len(name) == 1 and name.isalpha() and ord(name) == ord(names[0]) + index
        for index, name in enumerate(names)
    )
