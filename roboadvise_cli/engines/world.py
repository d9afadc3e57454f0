"""Everything that a trial samples from and is scored by, laid out for compiled code."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from roboadvise_cli.engines.streams import Sampler, build_sampler
from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.chain import Chain
from roboadvise_cli.model.investor import Population
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints


class MistakeTables(NamedTuple):
    first: Ints  # (states, profiles): her window
    width: Ints
    flat: bool  # if so, the window is all that is needed
    first_row: Ints  # (states,): where a state's laws start in the sampler
    sampler: Sampler


class World(NamedTuple):
    moves: Sampler  # a row for each state, and a last one for the first period
    investors: Sampler  # of profiles, with a row for each state
    slot: Ints  # (states,)
    true: Ints  # (states, profiles): her θ, as an index into Θ
    log_unchanged: float  # of the chance that a period leaves her as she is
    mistakes: MistakeTables
    theta: Floats
    mean: Floats  # (states, θ values): of the portfolio chosen
    dispersion: Floats
    pairs: NDArray[np.complex128]  # the two tables flattened and side by side, so that one load fetches both
    kappa: float
    weights: Floats  # (periods,): the discount
    periods_per_year: int
    by_period: bool
    history: Ints  # if the states are given: for each period, a draw that leads to its state


def build_world(problem: Problem, by_period: bool = False, path: Ints | None = None) -> World:
    """With `path`, every trial follows those states and only the investors differ."""
    size = len(problem.states)
    return World(
        _moves(problem.chain) if path is None else build_sampler(np.ones((size + 1, size))),
        _investors(problem.population),
        problem.population.slot,
        problem.population.true,
        math.log1p(-problem.change) if problem.change < 1 else -math.inf,
        _mistakes(problem.mistakes),
        problem.choices.theta,
        problem.choices.mean,
        problem.choices.dispersion,
        (problem.choices.mean + 1j * problem.choices.dispersion).ravel(),
        problem.kappa,
        problem.horizon.weights,
        problem.horizon.periods_per_year,
        by_period,
        np.empty(0, np.uint32) if path is None else ((path + 0.5) / size * 2**32).astype(np.uint32),
    )


@lru_cache(maxsize=64)
def _moves(chain: Chain) -> Sampler:
    return build_sampler(np.vstack([chain.transitions, chain.start]))


@lru_cache(maxsize=64)
def _investors(population: Population) -> Sampler:
    return build_sampler(population.truth)


@lru_cache(maxsize=16)
def _mistakes(laws: tuple[AnswerLaw, ...]) -> MistakeTables:
    distinct = list(dict.fromkeys(laws))
    flat = all(law.flat for law in distinct)
    windows = np.zeros((2, len(laws), len(laws[0].true)), dtype=np.uint32)
    for state, law in enumerate(laws):
        if law.window is not None:
            windows[:, state] = law.window.first[law.true], law.window.width[law.true]
    return MistakeTables(
        windows[0],
        windows[1],
        flat,
        np.array([distinct.index(law) * len(law.theta) for law in laws], dtype=np.uint32),
        build_sampler(np.ones((1, 1)) if flat else np.vstack([law.matrix for law in distinct])),
    )
