"""Everything that a trial samples from and is scored by, laid out for compiled code."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from roboadvise_cli.engines.streams import Sampler, build_sampler
from roboadvise_cli.model.chain import Chain
from roboadvise_cli.model.investor import Population
from roboadvise_cli.model.mistakes import MistakeLaw
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints


class MistakeTables(NamedTuple):
    first: Ints  # (states, θ values): the window of each true θ
    width: Ints
    flat: bool  # if so, the window is all that is needed
    first_row: Ints  # (states,): where a state's laws start in the sampler
    sampler: Sampler


class World(NamedTuple):
    moves: Sampler  # a row for each state, and a last one for the first period
    investors: Sampler  # a row for each state
    mistakes: MistakeTables
    theta: Floats
    mean: Floats  # (states, θ values): of the portfolio chosen
    dispersion: Floats
    pairs: NDArray[np.complex128]  # the two tables flattened and side by side, so that one load fetches both
    kappa: float
    weights: Floats  # (periods,): the discount
    periods_per_year: int
    by_period: bool


def build_world(problem: Problem, by_period: bool = False) -> World:
    return World(
        _moves(problem.chain),
        _investors(problem.population),
        _mistakes(problem.mistakes),
        problem.choices.theta,
        problem.choices.mean,
        problem.choices.dispersion,
        (problem.choices.mean + 1j * problem.choices.dispersion).ravel(),
        problem.kappa,
        problem.horizon.weights,
        problem.horizon.periods_per_year,
        by_period,
    )


@lru_cache(maxsize=64)
def _moves(chain: Chain) -> Sampler:
    return build_sampler(np.vstack([chain.transitions, chain.start]))


@lru_cache(maxsize=64)
def _investors(population: Population) -> Sampler:
    return build_sampler(population.truth)


@lru_cache(maxsize=16)
def _mistakes(laws: tuple[MistakeLaw, ...]) -> MistakeTables:
    distinct = list(dict.fromkeys(laws))
    flat = all(law.flat for law in distinct)
    return MistakeTables(
        np.array([law.first for law in laws], dtype=np.uint32),
        np.array([law.width for law in laws], dtype=np.uint32),
        flat,
        np.array([distinct.index(law) * len(law.theta) for law in laws], dtype=np.uint32),
        build_sampler(np.ones((1, 1)) if flat else np.vstack([law.matrix for law in distinct])),
    )
