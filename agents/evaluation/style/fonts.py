"""Fonts for labels in scripts that the figures' own fonts lack."""

import functools
from collections.abc import Sequence

from matplotlib import font_manager


def covering(text: str, families: Sequence[str]) -> tuple[list[str], str]:
    """Return `families` plus any installed fonts that `text` needs, and the characters that no font has."""
    chosen, missing = list(families), set(text) - {"\n"}
    for family in families:
        missing -= _of_family(family)
    installed = sorted(font_manager.fontManager.ttflist, key=lambda font: font.name) if missing else []
    for font in installed:
        # Matplotlib's Last Resort has only a placeholder for each script.
        is_usable = font.style == "normal" and not font.name.startswith("Last Resort")
        if missing and is_usable and missing & _characters(font.fname) and missing & _of_family(font.name):
            chosen.append(font.name)
            missing -= _of_family(font.name)
    return chosen, "".join(sorted(missing))


def _of_family(family: str) -> frozenset[str]:
    return _characters(font_manager.findfont(font_manager.FontProperties(family=[family])))


@functools.lru_cache(maxsize=64)
def _characters(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, font_manager.get_font(path).get_charmap()))
    except (OSError, RuntimeError, ValueError):  # removed or damaged since Matplotlib listed it
        return frozenset()
