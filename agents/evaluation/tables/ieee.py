"""Results as a LaTeX table that fits one IEEE column, and needs no package."""

import itertools
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from noma_gym.tasks import Metric

from ...utils.printable import printable
from ..lines import Line
from ..scores.captions import agent_labels, all_notes, caption, difference_label, point_columns
from ..scores.data import ResultsData
from .contents import figures
from .escaping import escaped

# Widths are in points, at \footnotesize in Computer Modern, which is wider than IEEE's Times.
COLUMN = 252.0
PADDING = 6.0
PLUS_MINUS = 9.5
MINUS = "\N{MINUS SIGN}"
WIDTHS = {
    " .,:;'!|ijlI": 3.0,
    "()[]/-frst": 3.6,
    "0123456789aceogvxyz": 4.5,
    "mwMW%@": 8.2,
    "+=" + MINUS: 6.7,
}


class Column(NamedTuple):
    specification: str
    header: str
    entries: list[str]
    width: float


def column_table(results: ResultsData, metrics: Sequence[Metric] = (), difference: bool = False) -> str:
    """Return the LaTeX table of `results`. Metrics that do not fit side by side continue in a part below."""
    lines, labels = results.lines, agent_labels(results)
    metrics = metrics or [
        results.metric(name) for name in results.headline[:3] if not name.startswith("loss_")
    ]
    numbers = [_numbers(metric.label, [figures(line, metric) for line in lines]) for metric in metrics]
    if difference:
        first = metrics[0]
        estimates = (results.line_difference(line, first.name) for line in lines)
        entries = [each.show(first.scale, first.digits + 1, "+") if each else "" for each in estimates]
        numbers.insert(1, _numbers(difference_label(results, first), entries))
    places = point_columns(results, ["agent", *(metric.label for metric in metrics)])
    names = _names(
        [*places, ("agent", [_name(line, labels) for line in lines])],
        COLUMN - max(each.width for each in numbers),
    )
    parts: list[list[Column]] = []
    for column in numbers:
        if not parts or sum(each.width for each in [*parts[-1], column]) > COLUMN:
            parts.append([*names])
        parts[-1].append(column)
    breaks = [
        bool(results.swept) and a.point != b.point and len(labels) > 1 for a, b in itertools.pairwise(lines)
    ]
    comments = "".join(f"% {escaped(note)}\n" for note in (caption(results), *all_notes(results)))
    body = "\n\\par\\medskip\\noindent\n".join(_tabular(part, [False, *breaks]) for part in parts)
    size = rf"\footnotesize\setlength{{\tabcolsep}}{{{PADDING / 2:g}pt}}"
    return f"{comments}{{{size}\\noindent\n{body}\\par}}\n"


def _name(line: Line, labels: dict[str, str]) -> str:
    """Return a line's label, with the baseline that best-rule or oma chose at that point."""
    return line.label if line.rows[0].played else labels[line.agent]


def _tabular(columns: list[Column], breaks: list[bool]) -> str:
    rows = zip(*(column.entries for column in columns), strict=True)
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{''.join(column.specification for column in columns)}}}",
            r"\hline\noalign{\smallskip}",
            " & ".join(column.header for column in columns) + r" \\",
            r"\hline\noalign{\vskip 2pt}",
            *(
                r"\noalign{\smallskip}" * new + " & ".join(row) + r" \\"
                for row, new in zip(rows, breaks, strict=True)
            ),
            r"\hline",
            r"\end{tabular}",
        ]
    )


def _numbers(label: str, texts: list[str]) -> Column:
    """Build a right-aligned column of numbers. They line up, since all have the same number of decimals."""
    pairs = [text.replace("-", MINUS).partition(" ± ")[::2] for text in texts]
    left, right = (max(map(_width, side)) for side in zip(*pairs, strict=True))
    width = left + right + PLUS_MINUS * bool(right)
    header, width = _header(label, width, "r")
    entries = [
        escaped(centre).replace("+", "$+$") + (rf"\,$\pm$\,{_padded(margin, pairs)}" if margin else "")
        for centre, margin in pairs
    ]
    return Column("r", header, entries, width + PADDING)


def _padded(margin: str, pairs: list[tuple[str, str]]) -> str:
    longest = max((each for _, each in pairs), key=len)
    blank = longest[: len(longest) - len(margin)]
    return rf"\phantom{{{blank}}}{margin}" if blank else margin


def _names(columns: list[tuple[str, list[str]]], room: float) -> list[Column]:
    """Build the columns of names, wrapping the widest until all fit into `room` points."""
    limits = [max(map(_width, [*entries, *label.split()])) for label, entries in columns]
    while sum(limits) + PADDING * len(limits) > room and max(limits) > 20:
        limits[limits.index(max(limits))] -= 1
    found = []
    for (label, entries), limit in zip(columns, limits, strict=True):
        side = "r" if all(entry.lstrip("-").isdecimal() for entry in entries) else "l"
        texts = [
            entry.replace("-", MINUS, 1) if entry[:1] == "-" and entry[1:2].isdecimal() else entry
            for entry in entries
        ]
        header = _stack(_broken(label, limit), side)
        found.append(
            Column(side, header, [_stack(_broken(each, limit), side) for each in texts], limit + PADDING)
        )
    return found


def _header(label: str, width: float, side: str) -> tuple[str, float]:
    width = max(width, min(max(map(_width, label.split()), default=0.0), COLUMN / 3), 42.0)
    return _stack(_broken(label, width), side), width


def _broken(text: str, limit: float) -> list[str]:
    for length in range(len(text), 0, -1):
        parts = textwrap.wrap(printable(text), length, break_on_hyphens=True)
        if all(_width(part) <= limit for part in parts):
            return parts
    return [text]


def _stack(parts: list[str], side: str) -> str:
    if len(parts) < 2:
        return escaped("".join(parts))
    rows = r"\\".join(map(escaped, parts))
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{rows}\end{{tabular}}"


def _width(text: str) -> float:
    def one(character: str) -> float:
        if "(U+" in escaped(character):
            return 42.0
        usual = 4.8 if character.islower() else 6.7
        return next((width for characters, width in WIDTHS.items() if character in characters), usual)

    return sum(map(one, text))
