"""What the question offers her. An answer is a column of this table."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from roboadvise_cli.config.market import WeightRange
from roboadvise_cli.config.schema import Investor
from roboadvise_cli.model.feasible import FeasibleSet
from roboadvise_cli.model.grids import weights_of
from roboadvise_cli.model.portfolios import Choices, PortfolioTable
from roboadvise_cli.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Offer(PortfolioTable):
    """The portfolios that she may answer with.

    As in the paper, each θ of Θ has a column with the portfolio that it chooses; unless `listed`.
    """

    choices: Choices  # on Θ
    listed: bool  # the options are those of `investor.offered`, or all of a catalogue
    weights: Floats  # `investor.offered`, in its own order
    implied: Ints  # (states, answers): an index into Θ whose best portfolio is the nearest
    reading: Floats  # (states, answers): the θ read from each

    def landing(self, state: int, shares: tuple[float, ...] | None) -> Floats:
        """Return the probability that a lapse lands on each of the state's levels.

        `shares` are in the order of the config.
        """
        levels = self.levels[state]
        if shares is None:  # she aims evenly from 0 to 1
            return np.diff(levels.edges)
        if self.names:
            found = np.array(shares)[self.portfolio[state, levels.answers]] + 1e-300
        else:
            found = np.bincount(levels.nearest(self.weights), shares, len(levels.risk)).astype(float)
        return np.asarray(found / found.sum())


def build_offer(feasible: FeasibleSet, choices: Choices, investor: Investor) -> Offer:
    offered = tuple(investor.offered) if isinstance(investor.offered, list) else investor.offered
    return offer_of(feasible, choices, offered, any(kind.lapse_shares for kind in investor.mistakes_by_kind))


@lru_cache(maxsize=64)
def offer_of(
    feasible: FeasibleSet, choices: Choices, offered: WeightRange | tuple[float, ...] | None, by_name: bool
) -> Offer:
    weights, listed = weights_of(offered or ()), bool(offered) or by_name
    table: PortfolioTable = choices
    implied = np.indices(choices.risk.shape)[1]
    if listed:
        table = feasible.offer(weights)
        implied = np.array(
            [own.answers[own.nearest(risks)] for own, risks in zip(choices.levels, table.risk, strict=True)]
        )
    columns = (table.portfolio, table.mean, table.dispersion, table.risk, table.holdings, table.names)
    return Offer(*columns, choices, listed, weights, implied, np.take_along_axis(choices.reading, implied, 1))


def as_heard(offer: Offer, state: int, feasible: FeasibleSet, expected: Offer, taken_state: int) -> Ints:
    """Return what an advisor takes each of her answers in a state to be.

    It sees a portfolio, and takes the answer nearest by weight among those that it `expected`, in the market
    that it assumes and the state that it takes that to be in.
    """
    levels = expected.levels[taken_state]
    return np.asarray(levels.answers[levels.nearest(feasible.valued(offer, state, taken_state)[2])])


@lru_cache(maxsize=16)
def across_markets(hers: Offer, true: FeasibleSet, assumed: FeasibleSet, expected: Offer) -> Offer:
    """Return her offer as it is worth in the true market, and as it is read in the one that the advisor
    assumes.
    """
    heard = np.array([as_heard(hers, state, assumed, expected, state) for state in range(len(hers.mean))])
    implied = np.take_along_axis(expected.implied, heard, axis=1)
    return replace(
        true.rescored(hers), implied=implied, reading=np.take_along_axis(expected.reading, heard, axis=1)
    )
