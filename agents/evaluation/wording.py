"""The words that tables and figures share."""

import re
from collections import Counter
from typing import TYPE_CHECKING, Any

from noma_gym.quantities import assignment
from noma_gym.tasks import Metric

if TYPE_CHECKING:
    from .results import Results


def printable(text: object) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in str(text))


def caption(results: "Results") -> str:
    last = results.seed + results.episodes - 1
    text = (
        f"{results.scenario}: {results.episodes:,} episodes (seeds {results.seed} to {last}), 95% intervals"
    )
    has_seeds = any(len(line.rows) > 1 for line in results.lines)
    return printable(text + " over episodes, or over training seeds where a line has several" * has_seeds)


def difference_label(results: "Results", metric: Metric) -> str:
    unit = found[1] if (found := re.search(r"\(([^()]*)\)$", metric.label)) else ""
    unit = f" ({'points' if unit == '%' else unit})" if unit else ""
    return printable(f"difference from {results.line_names[results.reference]}{unit}")


def setting(results: "Results", point: dict[str, Any]) -> str:
    """Part of a point in words, as in "NOMA (M = 2), total power 30 dBm"."""

    def phrase(keyword: str, value: Any) -> str:
        words = results.quantity(keyword).phrase(value)
        return f"{'OMA' if value == 1 else 'NOMA'} ({words})" if keyword == "max_multiplexed" else words

    return ", ".join(phrase(*pair) for pair in point.items())


def agent_labels(results: "Results") -> dict[str, str]:
    """Each line's label, with its power rule if that is neither the usual one nor plain from its name."""
    usual, labels = Counter(row.power_control for row in results.rows).most_common(1)[0][0], {}
    for line in results.lines:
        rule = line.power_control
        is_plain = rule == usual or rule in line.agent.lower() or "power_control" in results.swept
        labels[line.agent] = (
            line.label if is_plain else f"{line.label}, {'own' if rule == 'agent' else rule} powers"
        )
    return labels


def gap_notes(results: "Results") -> list[str]:
    """One sentence for each line and point that has a gap."""
    notes: dict[str, str] = {}
    for gap in results.gaps:
        where = ", ".join(assignment(*pair) for pair in gap.point.items()) or "this setting"
        notes.setdefault(f"{results.line_names[gap.agent]} could not play at {where}", gap.reason)
    return [printable(f"{what}: {reason}") for what, reason in notes.items()]
