"""From the bytes of a text table to rows of cells, and from a cell to a number."""

import codecs
import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...limits import MAX_TEXT_BYTES

Row = tuple[int, list[str]]  # a line's number and its cells

SAMPLE_LINES = 50
MAX_LINE_CHARACTERS = 2**26
DELIMITERS = ("\t", ";", "|", ",", " ")
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-", ",": ".", "\u221e": "inf"})


def number(cell: str) -> float | complex | None:
    """A cell's value, with a decimal point or comma, and complex as 1+2i or (1+2j); None for text."""
    if "_" in cell:  # Python would read the label 1_2 as twelve
        return None
    text = cell.translate(SPELLINGS)
    try:
        return float(text)
    except ValueError:
        pass
    text = re.sub(r"\s*([+-])\s*", r"\1", text.strip("()")).replace("+-", "-")
    try:
        return complex(text[:-1] + "j") if re.search(r"[\d.][ij]$", text) else None
    except ValueError:
        return None


def read_rows(path: Path) -> Iterator[Row]:
    """The rows that are not blank, with cells trimmed and empty ones at the end dropped."""
    if (size := path.stat().st_size) > MAX_TEXT_BYTES:
        raise ValueError(
            f"its {size:,} bytes are over the limit of {MAX_TEXT_BYTES:,} for text. Save it as .npy."
        )
    # Numbers are ASCII in every code page, so bytes that are not UTF-8 can only spoil a label.
    with path.open(encoding=_encoding(path), errors="replace") as file:
        numbered = enumerate(iter(lambda: file.readline(MAX_LINE_CHARACTERS), ""), 1)
        lines = ((count, text) for count, line in numbered if (text := _clean(count, line)).strip())
        sample = list(itertools.islice(lines, SAMPLE_LINES))
        if sample and re.fullmatch(r'"?sep=."?', sample[0][1]):  # Excel's way of saying it
            delimiter = sample.pop(0)[1].strip('"')[-1]
        else:
            delimiter = _delimiter([text[:10_000] for _, text in sample])
        for count, text in itertools.chain(sample, lines):
            if cells := _split(text, delimiter):
                yield count, cells


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(1024)
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _clean(count: int, line: str) -> str:
    if "\0" in line or len(line) == MAX_LINE_CHARACTERS:
        raise ValueError(f"line {count} is not text. Pass a .npy, .npz, .mat, .csv or .tsv file.")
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
    cells = [part.strip() for part in parts]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(lines: list[str]) -> str:
    """The one under which the most cells are numbers in lines that are mostly numbers."""

    def fit(delimiter: str) -> float:
        rows = [_split(line, delimiter) for line in lines if delimiter in line.strip()]
        shares = (sum(number(cell) is not None for cell in row[1:]) / max(len(row) - 1, 1) for row in rows)
        return sum(shares) * (0.6 if delimiter == " " else 1)  # spaces also stand in labels such as "UE 3"

    best = max(DELIMITERS, key=fit)
    if best == "," and all(re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", line.strip()) for line in lines):
        raise ValueError(
            f"line 1, {lines[0].strip()!r}, may be two columns, or one with a decimal comma. "
            "Add a header that names the columns, or use decimal points."
        )
    return best if fit(best) > 0 else next((each for each in DELIMITERS[:-1] if each in "".join(lines)), ";")
