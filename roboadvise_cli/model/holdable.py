"""What she can hold, and how far the firm may depart from her latest answer."""

import math
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.model.behaviour import NO_WEIGHT
from roboadvise_cli.model.portfolios import HALF_WAY, Ladder, PortfolioTable, ladder_of, nearest_column
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import helper, unsigned, whole

_ROOM = {"full": math.inf, "safer": HALF_WAY, "none": -math.inf}


class Holdable(NamedTuple):
    """Columns are those of the offer, and then those of the advisor's portfolios."""

    portfolios: Floats  # (states, columns, 3): the mean, the dispersion and the weight
    options: int  # the columns of the offer
    ladder: Ladder
    room: float
    kappa: float
    min_gap: int


def all_columns(problem: Problem, advised: PortfolioTable, quantity: str) -> Floats:
    return np.concatenate([getattr(table, quantity) for table in (problem.offer, advised)], axis=1)


def build_holdable(problem: Problem, advised: PortfolioTable, min_gap: int = 1) -> Holdable:
    mean, dispersion, weight = (
        all_columns(problem, advised, name) for name in ("mean", "dispersion", "risk")
    )
    order = np.argsort(-weight, axis=1, kind="stable")
    return Holdable(
        np.stack([mean, dispersion, weight], axis=2),
        problem.offer.risk.shape[1],
        ladder_of(np.take_along_axis(weight, order, axis=1), order),
        room_of(problem),
        problem.kappa,
        min_gap,
    )


def room_of(problem: Problem) -> float:
    """How far above her latest answer the firm's discretion lets a weight lie."""
    return _ROOM[problem.discretion]


@helper
def her_answer_stands(room: float, advised: Any, latest: Any) -> Any:
    """Whether she holds the weight of her latest answer, in place of the one advised."""
    return (latest != NO_WEIGHT) & (advised > latest + room)


@helper
def allowed_column(holdable: Holdable, state: int, advised: int, latest: float) -> int:
    """Return the column of the advised portfolio, or that of her latest answer where that must stand."""
    column = whole(holdable.options + advised)
    if holdable.room < 1 and her_answer_stands(
        holdable.room, holdable.portfolios[state, unsigned(column), 2], latest
    ):
        return whole(nearest_column(holdable.ladder, state, latest))
    return column
