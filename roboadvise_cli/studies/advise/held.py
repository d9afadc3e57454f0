"""The portfolios that clients hold, chose or are advised, as they are in the present state."""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.feasible import Catalogue, EfficientFrontier
from roboadvise_cli.model.portfolios import PortfolioTable
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Flags, Floats, Ints

_FRONTIER_POINTS = 41


class Portfolios(NamedTuple):
    """One portfolio in each row, as it is in the present state."""

    risk: Floats  # on the scale of 0 to 1
    holdings: Floats  # (rows, assets); no columns unless the market names its assets
    number: Ints  # in the catalogue, if there is one

    def at(self, rows: Ints | Flags) -> "Portfolios":
        return Portfolios(self.risk[rows], self.holdings[rows], self.number[rows])

    def unless(self, swapped: Flags, others: "Portfolios") -> "Portfolios":
        return Portfolios(
            np.where(swapped, others.risk, self.risk),
            np.where(swapped[:, None], others.holdings, self.holdings),
            np.where(swapped, others.number, self.number),
        )


def proposed(problem: Problem, table: PortfolioTable, state: int, columns: Ints) -> Portfolios:
    assets = len(problem.feasible.market.assets or ())
    numbers = table.portfolio[state].astype(np.int32)
    return Portfolios(table.risk[state], table.holdings[state, :, :assets], numbers).at(columns)


def chosen(problem: Problem, choice: Floats, state: int) -> Portfolios:
    """Return the portfolios that these entries of a log's column `choice` stand for, in this state."""
    feasible, none = problem.feasible, np.zeros(len(choice), np.int32)
    if isinstance(feasible, Catalogue):
        return Portfolios(feasible.risks(state), feasible.holdings, np.arange(len(feasible.names))).at(
            choice.astype(int)
        )
    if not isinstance(feasible, EfficientFrontier):
        return Portfolios(choice, np.empty((len(choice), 0)), none)
    if choice.ndim > 1:
        return Portfolios(feasible.risks_of(state, choice, at_most=np.inf), choice, none)
    # A weight stands for the point of the frontier that has it.
    tables = feasible.offer(np.linspace(0, 1, _FRONTIER_POINTS)), problem.choices
    risks, places = np.unique(np.concatenate([table.risk[state] for table in tables]), return_index=True)
    points = np.concatenate([table.holdings[state] for table in tables])[places]
    return Portfolios(choice, np.column_stack([np.interp(choice, risks, asset) for asset in points.T]), none)
