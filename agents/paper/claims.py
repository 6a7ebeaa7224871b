"""Tabulates the paper's claims beside our results. Intervals are paired, since all runs share their seeds."""

import itertools

import numpy as np

from noma_gym.utils.types import Floats

from ..evaluation.statistics import Estimate, mean, ratio
from ..evaluation.tables import TextTable
from .experiments import JSPA, LDDP, PRINTED
from .plan import FAR, FRAME_PLACES, FROM_NOTHING, PLACES, USERS, Findings
from .readings import BEST_RANKING, CELLS, DEFAULT, RANKINGS

MOST = USERS[-1]


def claims(findings: Findings) -> TextTable:
    def wsr(places: int) -> Floats:
        return np.asarray(sum(findings.slots[DEFAULT, users, places, JSPA]["wsr"] for users in USERS))

    def operations(name: str, places: int = 2) -> Floats:
        return findings.slots[DEFAULT, 20, places, name]["operations"]

    def against_lddp(name: str) -> str:
        estimates = (
            ratio(*(findings.slots[DEFAULT, *point, each]["wsr"] for each in (name, LDDP)))
            for point in itertools.product(USERS, PLACES)
        )
        low, *_, high = sorted(estimates, key=lambda each: each.mean)
        return f"{_gain(low, 3)} to {_gain(high)}"

    def frame_gain(places: int) -> str:
        return _gain(_over_ftpc(findings, DEFAULT, BEST_RANKING, places)[0])

    first, second = np.diff([operations(PRINTED, places) for places in PLACES], axis=0)
    at = "K = 20, M = 2"
    return [
        ["claim", "paper", "here"],
        [
            "JSPA's gain over LDDP, from the lowest to the highest of all K and M",
            "-0.8% or more",
            against_lddp(JSPA),
        ],
        ["the same for JSPA as printed", "-0.8% or more", against_lddp(PRINTED)],
        ["NOMA over OMA at M = 2, all K together", "+7%", _gain(ratio(wsr(2), wsr(1)))],
        ["NOMA over OMA at M = 3, all K together", "+10%", _gain(ratio(wsr(3), wsr(1)))],
        [
            f"LDDP's operations over printed JSPA's, {at}",
            "1,600",
            _times(operations(LDDP), operations(PRINTED)),
        ],
        [f"LDDP's operations over our JSPA's, {at}", "1,600", _times(operations(LDDP), operations(JSPA))],
        [
            "the cost that printed JSPA adds from M = 2 to 3, divided by what it adds from 1 to 2, K = 20",
            "1 (linear)",
            _times(second, first),
        ],
        [f"sum-rate over FTPC at M = 2, K = {MOST}", "+23%", frame_gain(2)],
        [f"sum-rate over FTPC at M = 1, K = {MOST}", "+21%", frame_gain(1)],
    ]


def noma_readings(findings: Findings) -> TextTable:
    def row(label: str, reading: str = DEFAULT, name: str = JSPA, each: bool = False) -> list[str]:
        oma, *noma = (findings.slots[reading, MOST, places, name]["wsr"] for places in PLACES)
        return [label, *(_gain(mean(wsr / oma) if each else ratio(wsr, oma)) for wsr in noma)]

    return [
        [f"NOMA over OMA at K = {MOST}", "M = 2 (paper: +7%)", "M = 3 (paper: +10%)"],
        *(row(reading, reading) for reading in CELLS),
        row("the mean of each instance's ratio", each=True),
        row("solved by LDDP", name=LDDP),
    ]


def ftpc_readings(findings: Findings) -> TextTable:
    def row(label: str, reading: str, ranking: str) -> list[str]:
        rates, indices = zip(
            *(_over_ftpc(findings, reading, ranking, m) for m in FRAME_PLACES[::-1]), strict=True
        )
        return [label, *map(_gain, rates), *(index.show(digits=3, sign="+") for index in indices)]

    rates = ["sum-rate, M = 2 (paper: +23%)", "sum-rate, M = 1 (paper: +21%)"]
    return [
        [f"JSPA over FTPC at K = {MOST}", *rates, "mean log rate, M = 2", "mean log rate, M = 1"],
        *(row(reading, reading, BEST_RANKING) for reading in (*CELLS, FROM_NOTHING)),
        *(
            row(f"FTPC choosing by {ranking}", DEFAULT, ranking)
            for ranking in RANKINGS
            if ranking != BEST_RANKING
        ),
    ]


def jspa_gaps(findings: Findings) -> TextTable:
    def row(label: str, reading: str) -> list[str]:
        gaps = np.array([findings.jspa_gaps(reading, *point) for point in itertools.product(USERS, PLACES)])
        average = mean(gaps.mean(0)).show(100, 6)
        return [label, f"{gaps.size:,}", average, f"{100 * gaps.max():.4f}", f"{(gaps > 1e-3).sum():,}"]

    header = ["JSPA's gap to the optimum", "instances", "mean (%)", "worst (%)", "instances over 0.1%"]
    return [header, row("250 m cell", DEFAULT), row("4 km cell", FAR)]


def _over_ftpc(findings: Findings, reading: str, ranking: str, places: int) -> tuple[Estimate, Estimate]:
    """Return JSPA's sum-rate divided by FTPC's, and the difference of their mean log rates."""
    ours, theirs = (findings.frames[reading, MOST, places, scheme] for scheme in (JSPA, ranking))
    return ratio(ours["sum_rate"], theirs["sum_rate"]), mean(
        ours["fairness_index"] - theirs["fairness_index"]
    )


def _gain(factor: Estimate, digits: int = 2) -> str:
    return Estimate(factor.mean - 1, factor.margin).show(100, digits, "+") + "%"


def _times(numerators: Floats, denominators: Floats) -> str:
    estimate = ratio(numerators, denominators)
    return estimate.show(digits=0 if estimate.mean > 100 else 2)
