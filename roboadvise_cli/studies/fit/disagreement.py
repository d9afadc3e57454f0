"""The evidence for change: how far apart two answers of one client are, by the time between them."""

from dataclasses import replace

import numpy as np

from roboadvise_cli.studies.fit.parameters import Parameters
from roboadvise_cli.studies.fit.sample import Sample, weights_of_levels
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.tabular import Table

_GROUPS = 10
_SIMULATED_ROWS = 30_000
_LAGS = (1, 2, 3, 4, 5, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128)  # pairs lie so many answers apart


def disagreement(fitted: Parameters, sample: Sample, periods_per_year: int, seed: int) -> Table:
    """A row for each range of gaps. The fit answers on the log's own dates, with its change and without."""
    rows = [np.flatnonzero(sample.earlier >= lag) for lag in _LAGS]
    later = np.concatenate(rows)
    earlier = later - np.repeat(_LAGS, list(map(len, rows)))
    months = (sample.time[later] - sample.time[earlier]) * 12 / periods_per_year
    edges = np.quantile(months, np.linspace(0, 1, _GROUPS + 1)[1:-1], method="lower")
    group = np.unique(np.searchsorted(edges, months), return_inverse=True)[1]
    pairs = np.bincount(group)

    def apart(weights: Floats) -> list[float]:
        return list(np.bincount(group, np.abs(weights[:, later] - weights[:, earlier]).mean(axis=0)) / pairs)

    return {
        "months": (np.bincount(group, months) / pairs).tolist(),
        "pairs": pairs.tolist(),
        "observed": apart(weights_of_levels(fitted.offer, sample.state, sample.level)[None]),
        "fitted": apart(_simulated(fitted, sample, seed)),
        "without_change": apart(_simulated(replace(fitted, log_rate=None), sample, seed)),
    }


def _simulated(fitted: Parameters, sample: Sample, seed: int) -> Floats:
    """(copies of the log, rows): the weight of each answer."""
    random, rows = np.random.default_rng(seed), np.arange(len(sample.client))
    shape, first = (-(-_SIMULATED_ROWS // len(rows)), len(rows)), sample.earlier == 0

    def latest(happens: np.ndarray) -> np.ndarray:
        return np.maximum.accumulate(np.where(happens | first, rows, 0), axis=1)

    changes = random.random(shape) > np.exp(-fitted.rate * sample.gap)
    profile = np.take_along_axis(
        random.choice(len(fitted.profiles), shape, p=fitted.profiles), latest(changes), 1
    )
    weights, draws = np.empty(shape), random.random(shape)
    for state, levels in enumerate(fitted.offer.levels):
        here, below = (
            sample.state == state,
            fitted.emission(state).reshape(-1, len(levels.risk)).cumsum(axis=1),
        )
        weights[:, here] = levels.risk[(draws[:, here, None] > below[profile[:, here], :-1]).sum(axis=2)]
    return np.take_along_axis(weights, latest(random.random(shape) >= fitted.repeating), 1)
