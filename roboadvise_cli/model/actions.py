"""What she can hold in a period, and how far the firm may depart from her latest answer.

She holds either the portfolio that she chose when asked, or the one that the advisor chose for her. One table
has both: first a column for each option that she is offered, and then one for each of the advisor's
portfolios. The loop records the column, and scores it.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.model.behaviour import NO_WEIGHT
from roboadvise_cli.model.portfolios import (
    HALF_WAY,
    PortfolioTable,
    WeightIndex,
    nearest_column,
    side_by_side,
    weight_index_of,
)
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import as_int64, as_uint32, compile_inline

MEAN, DISPERSION, WEIGHT = range(3)  # the last axis of `ActionSet.portfolios`

# By `advisor.discretion`: how far the weight that she holds may lie above that of her latest answer.
_MAX_EXCESS_WEIGHT = {"full": math.inf, "safer": HALF_WAY, "none": -math.inf}


class ActionSet(NamedTuple):
    """Every portfolio that she can hold, with the firm's rules, as plain values for compiled code."""

    portfolios: Floats  # (states, columns, 3)
    options: int  # how many columns are hers to choose from
    weight_index: WeightIndex  # finds the column that is nearest to a weight
    max_excess_weight: float  # ∞ where the advisor is free, and −∞ where her answer always stands
    kappa: float
    min_gap: int  # the fewest periods between two asks


def all_columns(problem: Problem, advised: PortfolioTable, quantity: str) -> Floats:
    """Return `mean`, `dispersion` or `risk` for every column. The shape is (states, columns)."""
    return np.concatenate([getattr(table, quantity) for table in (problem.offer, advised)], axis=1)


@lru_cache(maxsize=8)
def held_in_truth(problem: Problem, chosen: PortfolioTable) -> PortfolioTable:
    """Return an advisor's portfolios, which it chose in the market that it assumes, as they really are.

    If the state is hidden, each true state's row has the columns of every state that it may be taken for.
    """
    if problem.view is None:
        return chosen
    rows = []
    for state in problem.states:
        taken = list(problem.states) if problem.hidden else [state]
        mean, dispersion, weight = np.hstack([problem.feasible.valued(chosen, row, state) for row in taken])
        rows.append(
            (
                chosen.portfolio[taken].ravel(),
                mean,
                dispersion,
                weight,
                np.concatenate(list(chosen.holdings[taken])),
            )
        )
    portfolio, mean, dispersion, weight, holdings = map(np.array, zip(*rows, strict=True))
    return PortfolioTable(portfolio, mean, dispersion, weight, holdings, chosen.names)


def build_actions(problem: Problem, advised: PortfolioTable, min_gap: int = 1) -> ActionSet:
    portfolios, weight_index = _side_by_side(problem.offer, advised)
    return ActionSet(
        portfolios=portfolios,
        options=problem.offer.risk.shape[1],
        weight_index=weight_index,
        max_excess_weight=max_excess_weight_of(problem),
        kappa=problem.kappa,
        min_gap=min_gap,
    )


@lru_cache(maxsize=8)
def _side_by_side(offer: PortfolioTable, advised: PortfolioTable) -> tuple[Floats, WeightIndex]:
    both = side_by_side(offer, advised)
    riskiest_first = np.argsort(-both.risk, axis=1, kind="stable")
    weight_index = weight_index_of(np.take_along_axis(both.risk, riskiest_first, axis=1), riskiest_first)
    return np.stack([both.mean, both.dispersion, both.risk], axis=2), weight_index


def max_excess_weight_of(problem: Problem) -> float:
    """Return how far above her latest answer the firm's discretion lets a weight lie."""
    return _MAX_EXCESS_WEIGHT[problem.discretion]


@compile_inline
def latest_answer_binds(max_excess_weight: float, advised: Any, latest: Any) -> Any:
    """Return whether she holds the weight of her latest answer, in place of the one advised."""
    return (latest != NO_WEIGHT) & (advised > latest + max_excess_weight)


@compile_inline
def allowed_column(actions: ActionSet, state: int, advised: int, latest: float) -> int:
    """Return the column of the advised portfolio, or that of her latest answer where that must stand."""
    column = as_int64(actions.options + advised)
    if actions.max_excess_weight == math.inf:
        return column
    weight = actions.portfolios[state, as_uint32(column), WEIGHT]
    if latest_answer_binds(actions.max_excess_weight, weight, latest):
        return as_int64(nearest_column(actions.weight_index, state, latest))
    return column
