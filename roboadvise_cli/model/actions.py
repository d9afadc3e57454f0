"""This module states what she can hold, and how far the firm may depart from her latest answer."""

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
    weight_index_of,
)
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import as_int64, as_uint32, compile_inline

_MAX_EXCESS_WEIGHT = {"full": math.inf, "safer": HALF_WAY, "none": -math.inf}


class ActionSet(NamedTuple):
    """Holds every portfolio that she can hold, with the firm's rules.

    Columns are those of the offer, and then those of the advisor's portfolios.
    """

    portfolios: Floats  # (states, columns, 3): the mean, the dispersion and the weight
    options: int  # the columns of the offer
    weight_index: WeightIndex
    max_excess_weight: float
    kappa: float
    min_gap: int


def all_columns(problem: Problem, advised: PortfolioTable, quantity: str) -> Floats:
    return np.concatenate([getattr(table, quantity) for table in (problem.offer, advised)], axis=1)


@lru_cache(maxsize=8)
def build_actions(problem: Problem, advised: PortfolioTable, min_gap: int = 1) -> ActionSet:
    mean, dispersion, weight = (
        all_columns(problem, advised, name) for name in ("mean", "dispersion", "risk")
    )
    order = np.argsort(-weight, axis=1, kind="stable")
    return ActionSet(
        np.stack([mean, dispersion, weight], axis=2),
        problem.offer.risk.shape[1],
        weight_index_of(np.take_along_axis(weight, order, axis=1), order),
        max_excess_weight_of(problem),
        problem.kappa,
        min_gap,
    )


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
    if actions.max_excess_weight < 1 and latest_answer_binds(
        actions.max_excess_weight, actions.portfolios[state, as_uint32(column), 2], latest
    ):
        return as_int64(nearest_column(actions.weight_index, state, latest))
    return column
