"""Predicts the present gains from old or noisy reports, by a fit to validation episodes."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from noma_gym.channels import Cell, Network
from noma_gym.layout import CHANNEL_LIMIT, Layout
from noma_gym.layout.cell import CHANNEL_SCALE
from noma_gym.tasks import Task
from noma_gym.utils.types import Array, Bools, Floats, Ints

from ...scenario.variants import variant_of
from ...utils.seeds import VALIDATION_START
from ..channel_blind import Random
from ..greedy import Greedy

HISTORY = 16  # the most reports of a pair that a prediction uses
MULTIPLIED = 8  # it also uses the products of the amplitudes of so many, two at a time
FITTED_PAIRS, MOST_EPISODES = 20_000, 2_000  # (user, subcarrier) pairs in each slot of the fit
FITTED_SLOTS, STRIDE = 60, 4  # of an episode; once the history is full, only every fourth slot counts
FIRST_SEED = VALIDATION_START + 2**20  # so that the race of best-rule runs on other episodes
LARGEST = 20.0  # a gain counts as at most this many times its user's mean, which few reports may understate
RIDGE = 1e-6  # keeps the fit from resting on the last digits of reports that have no error
QUANTILES = (0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97)
EDGES = 1 / (1 + np.exp(-np.linspace(-4.5, 4.5, 25)))  # of the bins, as shares; they are narrow at the ends
GROUP_EDGES = (0.25, 0.5, 0.75)  # between the groups of users, as shares of them
RATIOS_DB = np.arange(-50.0, 20.0, 0.1)
TINY = 1e-30


class Reports(NamedTuple):
    """What has been reported in each row's episode so far, as SNRs at an equal share of the power.

    Attributes:
        latest: The last reports (rows, HISTORY, K, N), newest first.
        total: Each user's mean over the subcarriers (rows, K), summed over the slots.
        slots: The number of reports (rows,).
    """

    latest: Floats
    total: Floats
    slots: Ints

    @classmethod
    def before(cls, layout: Layout, observations: Array) -> Self:
        """Return what an episode's first `observations` (rows, size) show of the slots before it."""
        older = np.expm1(CHANNEL_SCALE * layout.history(observations).astype(np.float64))
        latest = np.zeros((len(older), HISTORY, *older.shape[2:]), np.float32)
        latest[:, : layout.n_history] = older[:, :HISTORY]
        return cls(latest, older.mean(3).sum(1), np.full(len(older), layout.n_history))

    def extended(self, snr: Floats) -> "Reports":
        """Add one slot's reports (rows, K, N)."""
        latest = np.concatenate([snr[:, None], self.latest[:, :-1]], axis=1, dtype=np.float32)
        return Reports(latest, self.total + snr.mean(2), self.slots + 1)

    @property
    def mean(self) -> Floats:
        """Each user's mean SNR (rows, K, 1) so far."""
        return np.maximum(self.total / self.slots[:, None], TINY)[..., None]

    def relative(self, users: Bools, length: int) -> Floats:
        """Return the last `length` reports (length, users, N) of some `users` (rows, K), over their means."""
        return np.asarray(
            self.latest[:, :length].swapaxes(0, 1)[:, users] / self.mean[users].astype(np.float32)
        )


def _inputs(relative: Floats) -> Iterator[Floats]:
    """Yield the inputs (users, N) of the fit, from `Reports.relative`."""
    newest = np.pad(relative[0], ((0, 0), (1, 1)), "edge")
    yield np.ones_like(relative[0])
    yield newest[:, 2:] + newest[:, :-2]  # the neighbouring subcarriers, which may fade alike
    yield from relative
    yield from (amplitudes := np.sqrt(relative))
    yield from (one * other for one, other in itertools.combinations(amplitudes[:MULTIPLIED], 2))


def _restlessness(relative: Floats) -> Floats:
    """Measure (users,) how much the amplitudes change from report to report, or else along the band."""
    amplitudes = np.ascontiguousarray(np.sqrt(relative).swapaxes(0, 1))
    changes = np.diff(amplitudes, axis=1 if len(relative) > 1 else 2).reshape(len(amplitudes), -1)
    return np.asarray((changes**2).sum(1))


class Fit(NamedTuple):
    """A linear prediction from a certain number of reports, and what the true gain is beside it.

    The pairs are sorted into bins by their predictions. All values are over the user's mean.

    Attributes:
        coefficients: One for each input.
        centres: The median prediction of each bin (bins,).
        typical: The geometric mean of the true gain in each bin (bins,).
        quantiles: Its `QUANTILES` (quantiles, bins), over that geometric mean.
        survival: The share (bins, ratios) in which it is at least each of `RATIOS_DB` over that mean.
    """

    coefficients: Floats
    centres: Floats
    typical: Floats
    quantiles: Floats
    survival: Floats

    @classmethod
    def of(cls, relative: Floats, true: Floats) -> Self:
        """Fit the `true` gains (users, N) to `relative` reports (length, users, N), by least squares."""
        inputs, true = np.array([each.ravel() for each in _inputs(relative)], np.float64), true.ravel()
        gram = inputs @ inputs.T + RIDGE * len(true) * np.eye(len(inputs))
        coefficients = np.linalg.solve(gram, inputs @ true)
        order = np.argsort(predicted := coefficients @ inputs)
        bins = [each for each in np.split(order, (EDGES * len(order)).astype(int)) if each.size]
        centres = np.array([predicted[each[each.size // 2]] for each in bins])
        typical = np.array([np.exp(np.log(np.maximum(true[each], 1 / LARGEST**3)).mean()) for each in bins])
        fit = cls(coefficients, centres, typical, np.empty(0), np.empty(0))
        ratio = true / fit.geometric_mean(predicted)
        ratios = [np.sort(ratio[each]) for each in bins]
        return fit._replace(
            quantiles=np.column_stack([np.quantile(each, QUANTILES) for each in ratios]),
            survival=np.array([1 - each.searchsorted(10 ** (RATIOS_DB / 10)) / each.size for each in ratios]),
        )

    def geometric_mean(self, predicted: Floats) -> Floats:
        """Return that of the true gain at each linear prediction. Past the last bin, it grows with them."""
        beyond = np.maximum(predicted / max(self.centres[-1], TINY), 1.0)
        return np.asarray(np.interp(predicted, self.centres, self.typical) * beyond)

    def spread(self, predicted: Floats, quantile: float) -> Floats:
        """Return one of the true gain's `QUANTILES` over its geometric mean, at each linear prediction."""
        return np.asarray(np.interp(predicted, self.centres, self.quantiles[QUANTILES.index(quantile)]))


class Forecast:
    """What a pair's reports say about its present gain, on the channel of `task`.

    It is fitted and uses no formula, so it serves any fading, networks and users' own channels alike.
    There is one fit for each number of reports, since an episode begins with one. On a user's own channel,
    some users may move and others stand still, so they are also grouped by how much their reports change.
    """

    def __init__(self, task: Task) -> None:
        samples: dict[int, list[tuple[Floats, Floats]]] = {}
        for reports, true in _validation_slots(task):
            length, everyone = min(int(reports.slots[0]), HISTORY), np.ones(reports.total.shape, bool)
            gains = np.minimum(true / reports.mean, LARGEST)[everyone]
            samples.setdefault(length, []).append((reports.relative(everyone, length), gains))
        shares = () if type(task.make_channel()) in (Cell, Network) else GROUP_EDGES
        self._edges: dict[int, Floats] = {}
        self._fits: dict[int, list[Fit]] = {}
        for length, parts in samples.items():
            relative, gains = (np.concatenate(each, axis=-2) for each in zip(*parts, strict=True))
            restlessness = _restlessness(relative)
            edges = np.unique(np.quantile(restlessness, shares, method="lower"))
            self._edges[length] = edges = edges[edges < restlessness.max()]
            groups = edges.searchsorted(restlessness)
            self._fits[length] = [
                Fit.of(relative[:, groups == group], gains[groups == group])
                for group in range(len(edges) + 1)
            ]

    def snr(self, reports: Reports, quantile: float | None = None) -> Floats:
        """Predict the SNRs (rows, K, N) as their geometric means, or as this one of the `QUANTILES`.

        A low quantile is a margin that is wide only where the prediction is uncertain.
        """
        snr = np.empty(reports.latest[:, 0].shape)
        for users, fit, predicted in self._linear_predictions(reports):
            snr[users] = fit.geometric_mean(predicted) * (
                fit.spread(predicted, quantile) if quantile else 1.0
            )
        return snr * reports.mean

    def chances(self, reports: Reports, margins_db: Floats) -> Floats:
        """Return how likely (rows, K, N, margins) a gain is to reach its latest report less each margin."""
        chances, step = np.empty((*reports.latest[:, 0].shape, len(margins_db))), RATIOS_DB[1] - RATIOS_DB[0]
        for users, fit, predicted in self._linear_predictions(reports):
            ratio = reports.latest[:, 0][users] / (fit.geometric_mean(predicted) * reports.mean[users])
            over = (10 * np.log10(np.maximum(ratio, TINY)) - RATIOS_DB[0])[..., None] - margins_db
            column = np.clip(over / step + 0.5, 0, len(RATIOS_DB) - 1).astype(np.intp)
            nearest = np.searchsorted((fit.centres[1:] + fit.centres[:-1]) / 2, predicted)
            chances[users] = fit.survival[nearest[..., None], column]
        return chances

    def _linear_predictions(self, reports: Reports) -> Iterator[tuple[Bools, Fit, Floats]]:
        """Yield a mask (rows, K) of the users who share a fit, that fit, and its predictions (users, N)."""
        lengths = np.broadcast_to(np.minimum(reports.slots, max(self._fits))[:, None], reports.total.shape)
        for length in np.unique(lengths).tolist():
            edges, groups = self._edges[length], np.where(lengths == length, 0, -1)
            if edges.size:
                groups[groups == 0] = edges.searchsorted(_restlessness(reports.relative(groups == 0, length)))
            for group, fit in enumerate(self._fits[length]):
                inputs = _inputs(reports.relative(users := groups == group, length))
                # A sum of arrays, since the rounding of a matrix product would depend on the batch.
                terms = (weight * each for weight, each in zip(fit.coefficients, inputs, strict=True))
                yield users, fit, np.asarray(sum(terms))


def reported_snr(layout: Layout, observations: Array) -> Floats:
    """Return the SNRs (rows, K, N) that the cells' `observations` (rows, size) show."""
    return np.asarray(np.expm1(CHANNEL_SCALE * layout.split(observations)[0].astype(np.float64)))


def showing(layout: Layout, observations: Array, snr: Floats) -> Floats:
    """Return a copy of the cells' `observations` (rows, size) that shows the SNRs (rows, K, N) instead."""
    changed = np.array(observations, np.float32)
    layout.split(changed)[0][:] = np.minimum(np.log1p(snr) / CHANNEL_SCALE, CHANNEL_LIMIT)
    return changed


def _validation_slots(task: Task) -> Iterator[tuple[Reports, Floats]]:
    """Yield the reports so far and the true SNRs, in the first slots of many episodes."""
    settings = task.settings
    pairs = settings.n_users * settings.n_subcarriers * settings.n_cells
    envs = variant_of(task, min(-(-FITTED_PAIRS // pairs), MOST_EPISODES), track_optimum=False)
    layout, simulation = envs.layout, envs.simulation
    scheduler = Random if layout.n_cells == 1 else Greedy  # only a network's gains depend on the actions
    agent, (observations, _) = scheduler(layout), envs.reset(seed=FIRST_SEED)
    reports = Reports.before(layout, observations.reshape(simulation.size, -1))
    for slot in range(min(settings.episode_slots, FITTED_SLOTS)):
        snr = reported_snr(layout, observations.reshape(simulation.size, -1))
        reports = reports.extended(snr)
        observations = envs.step(agent.predict(observations)[0])[0]
        if reports.slots[0] <= HISTORY or slot % STRIDE == 0:
            yield reports, simulation.met_gain * (settings.equal_power / settings.noise_power)
