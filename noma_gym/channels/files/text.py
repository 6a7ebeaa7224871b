"""From the bytes of a text table to rows of cells, and from a cell to a number."""

import codecs
import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...limits import MAX_TEXT_BYTES
from .units import NO_PATH

Row = tuple[int, list[str]]  # a line's number and its cells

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


def number(cell: str) -> float | complex | None:
    """A cell's value, with a decimal point or comma, and complex as 1+2i or (1+2j); None for text."""
    if "_" in cell or cell.endswith(","):  # Python would read the label 1_2 as twelve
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


def is_spoilt_number(cell: str) -> bool:
    """Whether text is a gain that went wrong, such as "3.5E 10" or "-90 dB", and so is no name or label."""
    pattern = r"[-+]?[\d.][\d.' ]*([de][-+ ]*\d+)? ?(db|dbm|m?w|%)?"
    return bool(re.fullmatch(pattern, cell.lower().translate(SPELLINGS)))


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "%")) and not re.match(r"#(\d|[A-Z/0]+[!?]?$)", cells[0])


def not_a_number(line: int, column: int, cell: str, whose: str = "") -> ValueError:
    return ValueError(
        f"line {line}, column {column} holds {cell[:30]!r}{whose}, which is no number. Write a plain "
        f"number; {NO_PATH}."
    )


def read_rows(path: Path) -> Iterator[Row]:
    """The rows that are not blank, with cells trimmed and empty ones at the end dropped."""
    if (size := path.stat().st_size) > MAX_TEXT_BYTES:
        raise ValueError(
            f"its {size:,} bytes are over the limit of {MAX_TEXT_BYTES:,} for text. Save it as .npy."
        )
    # Numbers are ASCII in every code page. Other bytes that are not UTF-8 are kept, so labels stay distinct.
    encoding = _encoding(path)
    with path.open(encoding=encoding, errors="surrogateescape" if encoding == "utf-8" else "replace") as file:
        numbered = enumerate(iter(lambda: file.readline(MAX_LINE_CHARACTERS), ""), 1)
        lines = ((count, text) for count, line in numbered if (text := _clean(count, line)).strip())
        sample = list(itertools.islice(lines, SAMPLE_LINES))
        if sample and re.fullmatch(r'"?sep=."?', sample[0][1]):  # Excel's way of saying it
            delimiter = sample.pop(0)[1].strip('"')[-1]
        else:
            delimiter = _delimiter([text[:10_000] for _, text in sample])
        matrices = 0
        for count, text in itertools.chain(sample, lines):
            if (matrices := matrices + text.startswith(("# name: ", "# ndims: "))) > 1:
                raise ValueError(
                    f"line {count} shows that Octave saved more than one matrix here. Save with -v7 instead."
                )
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
    """The one under which most digits stand in numbers.

    Spaces also stand in labels such as "UE 3", so they count only where numbers would otherwise share a cell.
    """
    values = [line for line in lines if not is_comment([line.lstrip()])] or lines

    def digits(delimiter: str) -> int:
        cells = (cell for line in values for cell in _split(line, delimiter))
        return sum(sum(map(str.isdigit, cell)) for cell in cells if number(cell) is not None)

    present = [each for each in DELIMITERS if any(each in line.strip() for line in values)]
    best = max(present, key=digits, default=";")
    last = _split(values[-1], best) if values else []
    crowded = any(sum(number(word) is not None for word in cell.split()) > 1 for cell in last)
    crowded &= all(number(word) is not None for word in values[-1].split() if best in word) if last else False
    if digits(" ") > digits(best) and (crowded or all(number(cell) is None for cell in last)):
        return " "
    with_commas = [line.strip() for line in values if "," in line]
    if best == "," and all(re.fullmatch(r"([^,]*\s)?[+-]?\d+,\d+([eE][+-]?\d+)?", x) for x in with_commas):
        if len(_split(values[0], " ")) == len(_split(values[-1], " ")) > 1 and "," not in values[0]:
            return " "  # a header shows how the cells are parted
        raise ValueError(
            f"the line {with_commas[0]!r} may be two columns, or one with a decimal comma. "
            "Add a header that names the columns, or use decimal points."
        )
    return best
