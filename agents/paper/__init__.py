"""Reproduces the results of Salaün, Coupechoux and Chen (IEEE INFOCOM 2019)."""

from collections.abc import Callable
from pathlib import Path

from ..evaluation.tables import TextTable, markdown
from ..utils.storage import versions, write_bytes, write_json
from ..utils.workers import Workers
from . import claims
from .figures import draw_figures
from .plan import simulate


def reproduce(
    workers: Workers, folder: Path, seed: int, episodes: int, report: Callable[[int, int], None]
) -> list[TextTable]:
    """Write the figures and claims.md into `folder`, and return the tables of claims."""
    findings = simulate(workers, seed, episodes, report)
    draw_figures(folder, findings)
    makers = claims.claims, claims.noma_readings, claims.ftpc_readings, claims.jspa_gaps
    tables = [make(findings) for make in makers]
    write_bytes(folder / "claims.md", "\n".join(map(markdown, tables)).encode())
    write_json(folder / "paper.json", {"seed": seed, "episodes": episodes, "versions": versions()})
    return tables
