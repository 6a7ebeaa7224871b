"""Splits the bytes of a text table into rows of entries, and reads an entry as a number."""

import codecs
import csv
import gzip
import io
import itertools
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...utils.errors import InputError
from ...utils.limits import MAX_TEXT_BYTES
from ..binary.variables import damaged
from ..units import NO_PATH

Row = tuple[int, list[str]]  # a line's number and its entries

GZIP = b"\x1f\x8b"
FORMATS = ".npy, .npz, .mat, .h5, .csv, .csv.gz, .tsv, .parquet or .xlsx"
SAMPLE_LINES = 50
MAX_LINE_CHARACTERS = 2**26
DELIMITERS = ("\t", ";", "|", ",")
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "?", "missing", "#n/a", "#value!", "#num!", "#div/0!"}
SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-", ",": ".", "\u221e": "inf"})


def number(entry: str) -> float | complex | None:
    """An entry's value, with a decimal point or comma, and complex as 1+2i or (1+2j); None for text."""
    if "_" in entry or entry.endswith(","):  # Python would read the label 1_2 as twelve
        return None
    text = entry.translate(SPELLINGS)
    try:
        return float(text)
    except ValueError:
        pass
    text = re.sub(r"\s*([+-])\s*", r"\1", text.strip("()")).replace("+-", "-")
    try:
        return complex(text[:-1] + "j") if re.search(r"[\d.][ij]$", text) else None
    except ValueError:
        return None


def is_spoilt_number(entry: str) -> bool:
    """Whether text is a gain that went wrong, such as "3.5E 10" or "-90 dB", and so is no name or label."""
    pattern = r"[-+]?[\d.][\d.' ]*([de][-+ ]*\d+)? ?(db|dbm|m?w|%)?"
    return bool(re.fullmatch(pattern, entry.lower().translate(SPELLINGS)))


def is_comment(entries: list[str]) -> bool:
    return entries[0].startswith(("#", "%")) and not re.match(r"#(\d|[A-Z/0]+[!?]?$)", entries[0])


def not_a_number(line: int, column: int, entry: str, whose: str = "") -> InputError:
    return InputError(
        f"line {line}, column {column} holds {entry[:30]!r}{whose}, which is no number. Write a plain "
        f"number; {NO_PATH}."
    )


def read_rows(path: Path) -> Iterator[Row]:
    """The rows of a text file, which gzip may have compressed. They are `trimmed`, and none is blank."""
    _check_length(path.stat().st_size)
    lines = (
        (count, text) for count, line in enumerate(_lines(path), 1) if (text := _clean(count, line)).strip()
    )
    sample = list(itertools.islice(lines, SAMPLE_LINES))
    if sample and re.fullmatch(r'"?sep=."?', sample[0][1]):  # Excel's way of saying it
        delimiter = sample.pop(0)[1].strip('"')[-1]
    else:
        delimiter = _delimiter([text[:10_000] for _, text in sample])
    matrices = 0
    for count, text in itertools.chain(sample, lines):
        if (matrices := matrices + text.startswith(("# name: ", "# ndims: "))) > 1:
            raise InputError(
                f"line {count} shows that Octave saved more than one matrix here. Save with -v7 instead."
            )
        if entries := _split(text, delimiter):
            yield count, entries


def _lines(path: Path) -> Iterator[str]:
    with path.open("rb") as stored:
        packed = stored.peek(2).startswith(GZIP)
        file: Any = gzip.GzipFile(fileobj=stored) if packed else stored
        try:
            start = file.read(1024)
            file.seek(0)
            encoding, length = _encoding(start), 0
            if packed and encoding == "utf-8" and b"\0" in start:
                raise InputError("it is compressed with gzip, and holds no text table. Unpack it.")
            # Numbers are ASCII in every code page. Other bytes that are not UTF-8 are kept, so that labels
            # stay distinct.
            with io.TextIOWrapper(
                file, encoding, "surrogateescape" if encoding == "utf-8" else "replace"
            ) as text:
                while line := text.readline(MAX_LINE_CHARACTERS):
                    _check_length(length := length + len(line))
                    yield line
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise damaged(error) from None


def _check_length(size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise InputError(
            f"its {size:,} bytes are over the limit of {MAX_TEXT_BYTES:,} for text. Save it as .npy."
        )


def _encoding(start: bytes) -> str:
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _clean(count: int, line: str) -> str:
    if "\0" in line or len(line) == MAX_LINE_CHARACTERS:
        raise InputError(f"line {count} is not text. Pass a {FORMATS} file.")
    return line.rstrip("\n\x1a").replace("\ufeff", "").replace("\u200b", "")


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = " ".join(text.split())
    parts: Iterable[str] = text.split(delimiter)
    if '"' in text:
        try:
            parts = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            parts = [text]
    return trimmed(parts)


def trimmed(parts: Iterable[str]) -> list[str]:
    """A row's entries without spaces around them, and without the empty ones at its end."""
    entries = [part.strip() for part in parts]
    while entries and not entries[-1]:
        entries.pop()
    return entries


def _delimiter(lines: list[str]) -> str:
    """The one under which most digits stand in numbers.

    Labels such as "UE 3" have spaces too, so those count only where numbers would otherwise share an entry.
    """
    values = [line for line in lines if not is_comment([line.lstrip()])] or lines

    def digits(delimiter: str) -> int:
        entries = (entry for line in values for entry in _split(line, delimiter))
        return sum(sum(map(str.isdigit, entry)) for entry in entries if number(entry) is not None)

    present = [each for each in DELIMITERS if any(each in line.strip() for line in values)]
    best = max(present, key=digits, default=";")
    last = _split(values[-1], best) if values else []
    crowded = any(sum(number(word) is not None for word in entry.split()) > 1 for entry in last)
    crowded &= all(number(word) is not None for word in values[-1].split() if best in word) if last else False
    if digits(" ") > digits(best) and (crowded or all(number(entry) is None for entry in last)):
        return " "
    with_commas = [line.strip() for line in values if "," in line]
    if best == "," and all(re.fullmatch(r"([^,]*\s)?[+-]?\d+,\d+([eE][+-]?\d+)?", x) for x in with_commas):
        if len(_split(values[0], " ")) == len(_split(values[-1], " ")) > 1 and "," not in values[0]:
            return " "  # a header shows how the entries are parted
        raise InputError(
            f"the line {with_commas[0]!r} may be two columns, or one with a decimal comma. "
            "Add a header that names the columns, or use decimal points."
        )
    return best
