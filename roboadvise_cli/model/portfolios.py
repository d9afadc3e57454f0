"""The portfolio that each θ chooses, and what her choice gives away."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.grids import Rounding, build_rounding, locate
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import as_int64, as_uint32, compile_inline

TIE = 1e-15  # utilities this close are equal, and the portfolio with less dispersion wins
HALF_WAY = 1e-12  # a weight this near the middle between two portfolios lies in the middle
_GUIDE_PARTS = 1024


class Levels(NamedTuple):
    """The distinct portfolios of a table in one state, safest first."""

    answers: Ints  # the first column of the table that holds each
    risk: Floats
    edges: Floats  # from 0 to 1: a weight between two of these is read as the portfolio between them

    def nearest(self, weights: Floats) -> Ints:
        """Return the index of the level nearest to each weight. Half-way between two, the safer is taken."""
        return np.searchsorted(self.edges[1:-1] + HALF_WAY, weights)


class WeightIndex(NamedTuple):
    """A table's weights, laid out for `nearest_column`."""

    weight: Floats  # (states, columns), falling
    edges: Floats  # (states, columns + 1): the points half-way between the weights, negated so that they rise
    column: Ints  # the one that each weight stands for


def weight_index_of(weight: Floats, column: Ints) -> WeightIndex:
    inner = -(weight[:, :-1] + weight[:, 1:]) / 2 - HALF_WAY
    return WeightIndex(weight, np.pad(inner, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf)), column)


@compile_inline
def nearest_column(weight_index: WeightIndex, state: int, weight: float) -> int:
    """Return the column whose weight is nearest, in compiled code.

    Half-way between two, the safer is taken.
    """
    guess = int((1 - weight) * (weight_index.weight.shape[1] - 1))
    return int(weight_index.column[state, locate(weight_index.edges[state], -weight, guess)])


@dataclass(frozen=True, eq=False)
class PortfolioTable:
    """Some portfolios for each state, riskiest first. Tables are (states, columns)."""

    portfolio: Ints  # columns with the same number hold the same portfolio
    mean: Floats
    dispersion: Floats
    risk: Floats  # the weight: the risky share, or else the volatility over that of the riskiest portfolio
    holdings: Floats  # (states, columns, risky assets); there are none in a catalogue of laws of returns
    names: tuple[str, ...]  # of a catalogue's portfolios

    def label(self, state: int, index: int) -> str:
        return (
            self.names[self.portfolio[state, index]]
            if self.names
            else f"{self.risk[state, index] * 100:.4g}%"
        )

    @cached_property
    def levels(self) -> list[Levels]:
        """Return the distinct portfolios of each state."""
        found = []
        for risks, alike in zip(self.risk, self.first_alike, strict=True):
            answers = np.unique(alike)[::-1]
            risk = risks[answers]
            found.append(Levels(answers, risk, np.r_[0, (risk[:-1] + risk[1:]) / 2, 1]))
        return found

    @cached_property
    def weight_index(self) -> WeightIndex:
        return weight_index_of(self.risk, self.first_alike)

    @cached_property
    def first_alike(self) -> Ints:
        """Return the first column with the same portfolio."""
        index = np.arange(self.portfolio.shape[1])
        changes = np.diff(self.portfolio, axis=1, prepend=-1) != 0
        return np.maximum.accumulate(np.where(changes, index, 0), axis=1)

    @cached_property
    def last_alike(self) -> Ints:
        return np.array([np.searchsorted(row, row, side="right") - 1 for row in self.first_alike])

    def utility(self, state: int | Ints, column: int | Ints | slice, theta: float | Floats) -> Floats:
        """Return what the portfolio in this column is worth to an investor with this θ."""
        worth: Floats = self.mean[state, column] - theta * self.dispersion[state, column]
        return worth


@dataclass(frozen=True, eq=False)
class Choices(PortfolioTable):
    """The best portfolio in each state, with a column for each θ of a grid."""

    theta: Floats
    ideal: Floats  # the weight that each θ would choose if the portfolios had no gaps between them

    @cached_property
    def rounding(self) -> Rounding:
        return build_rounding(self.theta)

    @cached_property
    def reading(self) -> Floats:
        """Return the θ that the advisor reads from each answer: the midpoint of those that give it."""
        return (self.theta[self.first_alike] + self.theta[self.last_alike]) / 2

    @cached_property
    def shared_ranges(self) -> dict[int, list[tuple[int, int]]]:
        """Return for each state the runs of θ that choose one portfolio, as first and last index.

        It is empty if the choice is invertible.
        """
        found: dict[int, list[tuple[int, int]]] = {}
        starts = (self.first_alike == np.arange(len(self.theta))) & (self.last_alike > self.first_alike)
        for state, first in np.argwhere(starts).tolist():
            found.setdefault(state, []).append((first, int(self.last_alike[state, first])))
        return found

    @cached_property
    def switches(self) -> Floats:
        """Return the values of θ at which the best portfolio changes, for each state.

        Portfolio i is best from entry i to the next.
        """
        less_risk = -np.diff(self.dispersion, axis=1)
        crossing = (-np.diff(self.mean, axis=1) - TIE) / np.where(less_risk > 0, less_risk, 1)
        inner = np.clip(crossing, self.theta[:-1], self.theta[1:])
        return np.pad(inner, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))

    def best_for(self, state: int, theta: Floats) -> Ints:
        """Return the index of the best of these portfolios at any θ, or for any belief with that mean."""
        return np.searchsorted(self.switches[state], theta, side="right") - 1


class Switches(NamedTuple):
    """The values of θ at which the best portfolio changes, laid out for `best_at`."""

    edges: Floats  # (states, portfolios + 1)
    guide: Ints  # (states, equal parts of the range of Θ): the best portfolio in the middle of each
    low: float
    scale: float  # parts per unit of θ


def build_switches(choices: Choices) -> Switches:
    low, span = float(choices.theta[0]), float(np.ptp(choices.theta)) or 1.0
    middles = low + span * (np.arange(_GUIDE_PARTS + 1) + 0.5) / _GUIDE_PARTS
    guide = np.array([choices.best_for(state, middles) for state in range(len(choices.mean))], np.uint32)
    return Switches(choices.switches, guide, low, _GUIDE_PARTS / span)


@compile_inline
def best_at(switches: Switches, state: int, theta: float) -> int:
    """Return `Choices.best_for` in compiled code, for a θ within the range of Θ."""
    guess = switches.guide[state, as_uint32(abs(theta - switches.low) * switches.scale)]
    return locate(switches.edges[state], theta, as_int64(guess))


def best_portfolios(means: Floats, dispersions: Floats, theta: Floats) -> Ints:
    """Return for each θ, in rising order, the index of the portfolio with the best utility.

    This is the paper's g.
    """
    order = np.lexsort((-means, dispersions))
    means, dispersions = means[order], dispersions[order]
    best = np.empty(len(theta), dtype=np.int64)
    # A larger θ never takes more dispersion, so each choice halves the search for the others.
    pending = [(0, len(theta), 0, len(order))]
    while pending:
        first, stop, least, most = pending.pop()
        if first < stop:
            middle = (first + stop) // 2
            utility = means[least:most] - theta[middle] * dispersions[least:most]
            best[middle] = found = least + int((utility >= utility.max() - TIE).argmax())
            pending += [(first, middle, found, most), (middle + 1, stop, least, found + 1)]
    return order[best]


def ideal_weights(means: Floats, dispersions: Floats, weights: Floats, theta: Floats) -> Floats:
    """Return the weight that each θ would choose if it could also hold what lies between the portfolios.

    A θ that is indifferent between two neighbours wants the weight half-way between them. Elsewhere the
    weight is linear in 1/θ. For mixes under the variance, that is exactly the unconstrained optimum.
    """
    efficient = _upper_hull(means, dispersions)
    means, dispersions, weights = means[efficient], dispersions[efficient], weights[efficient]
    if len(efficient) == 1:
        return np.full(len(theta), weights[0])
    indifferent, halfway = np.diff(dispersions) / np.diff(means), (weights[:-1] + weights[1:]) / 2
    tolerance = 1 / np.maximum(theta, 1e-100)
    within = np.interp(tolerance, np.r_[0, indifferent], np.r_[0, halfway])
    return np.asarray(within * np.maximum(tolerance / indifferent[-1], 1))


def _upper_hull(means: Floats, dispersions: Floats) -> Ints:
    """Return the indices of the portfolios that are best over some range of θ, safest first."""
    kept = np.lexsort((-means, dispersions))
    kept = kept[means[kept] > np.r_[-np.inf, np.maximum.accumulate(means[kept])[:-1]] + TIE]
    while len(kept) > 2:
        slopes = np.diff(means[kept]) / np.diff(dispersions[kept])
        is_corner = slopes[1:] < (1 - 1e-9) * slopes[:-1]
        if is_corner.all():
            break
        kept = kept[np.r_[True, is_corner, True]]
    return np.asarray(kept)


def side_by_side(*tables: PortfolioTable) -> PortfolioTable:
    """Return one table with the columns of each in turn. They are then in no order of risk."""
    names = ("portfolio", "mean", "dispersion", "risk", "holdings")
    columns = {name: np.concatenate([getattr(table, name) for table in tables], axis=1) for name in names}
    return PortfolioTable(**columns, names=tables[0].names)
