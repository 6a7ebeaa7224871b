"""The mode of `evaluate` that reproduces the paper."""

from pathlib import Path

from rich.console import Console

from noma_gym import checks

from ..evaluation import tables
from ..paper import reproduce
from ..utils.seeds import EVALUATION_END
from ..utils.storage import new_folder
from ..utils.text_table import ShownTable, ShownTables
from ..utils.workers import workers
from .console import print_saved
from .job_progress import job_progress

PAPER_EPISODES = 1_000


def reproduce_paper(
    console: Console,
    out: Path | None,
    episodes: int | None,
    seed: int | None,
    jobs: int,
    scheduler: str | None,
) -> list[tables.TextTable]:
    """Write the paper's figures into `out`, and print and return the tables of its claims."""
    episodes = checks.whole("episodes", PAPER_EPISODES if episodes is None else episodes, 1, 100_000)
    seed = checks.whole("seed", seed or 0, 0, EVALUATION_END - episodes)
    with workers(jobs, scheduler) as pool:
        folder = new_folder(out, "paper")
        with job_progress(console, "reproducing") as progress:
            claims = reproduce(pool, folder, seed, episodes, progress)
    for table in claims:
        tables.print_table(console, table)
    print_saved(console, folder)
    return ShownTables(map(ShownTable, claims))
