"""Keep a belief over her profile, hold what is best under it, and ask when an answer is worth its cost.

Utility is linear in θ, so the best portfolio under a belief is the best at its mean.
"""

import numpy as np

from roboadvise_cli.advisors.belief import build_evidence, follow
from roboadvise_cli.advisors.description import Decisions, Description, Histories
from roboadvise_cli.advisors.one_step import OneStep
from roboadvise_cli.advisors.planned import Planned
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints

_CREDIBLE_TAIL = 0.025
_CELLS_AT_ONCE = 2**18


def build(problem: Problem) -> OneStep | Planned:
    return (Planned if problem.assumed_change or problem.population.shared else OneStep)(problem)


def _advise(problem: Problem, log: Histories, state: int, period: int) -> Decisions:
    advisor, population = build(problem), problem.population
    prior, theta = population.prior[state], population.values[state]
    evidence = build_evidence(problem.assumed_mistakes, problem.choices)
    beliefs = np.empty((len(log.starts) - 1, len(prior)))
    follow(evidence, prior, log.starts, log.state, log.answer, np.ones(len(log.state)), beliefs)
    mean = np.einsum("cp,p->c", beliefs, theta)
    low, high = theta[_central(beliefs, _CREDIBLE_TAIL)]
    ask = advisor.waits(beliefs, np.sign(np.diff(log.starts)) - 1, state, period) == 0
    held = problem.choices.portfolio[state, problem.choices.best_for(state, mean)]
    return Decisions(ask, held, mean, {"theta_low": low, "theta_high": high})


DESCRIPTION = Description(
    "adaptive",
    "Adaptive",
    build,
    look={"color": "#e08214", "linestyle": "-", "marker": "^", "markersize": 7},
    advise=_advise,
    informed=True,
)


def _central(laws: Floats, tail: float) -> Ints:
    """(2, rows): the first and the last outcome of an interval that leaves out at most `tail` at each end."""
    below = np.cumsum(laws, axis=1)[:, :-1]
    return np.array([(below <= tail).sum(axis=1), (below < 1 - tail).sum(axis=1)])
