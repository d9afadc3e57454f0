"""The regular review that firms run: ask every so many periods, and act on the latest answer alone."""

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.description import (
    INDEX,
    Decisions,
    Description,
    Expected,
    Histories,
    Shown,
    first_reason,
)
from roboadvise_cli.model.expected import ask_reward
from roboadvise_cli.model.grids import nearest
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import occupancy, unchanged
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.errors import NoExactValueError

_MOST_WORK = 3e10


class Periodic:
    def __init__(self, problem: Problem) -> None:
        self.menu = problem.advisor_choices
        self._every, self._held = problem.every, _held(problem).astype(INDEX)

    def play(self, shown: Shown, actions: Ints) -> None:
        asks = slice(None, None, self._every)
        after_each_ask = self._held[shown.states[asks], shown.answers[asks]]
        actions[:] = after_each_ask[np.arange(len(actions)) // self._every]
        actions[asks] = ASK


def rewards_after_asking(problem: Problem, count: int) -> Floats:
    """(count, states): the expected reward 0, 1, ... periods after an ask in each state."""
    transitions = problem.chain.transitions
    if count * len(transitions) ** 3 > _MOST_WORK:
        raise NoExactValueError(f"following {len(transitions)} states for {count:,} periods is too large")
    worth, moves = _worth(problem), transitions
    parts = np.zeros((count, 2, len(transitions)))
    for delay in range(1, count):
        parts[delay] = (moves * worth).sum(axis=2)
        moves = np.einsum("ab,bc->ac", moves, transitions)
    kept = unchanged(problem.change, count)[:, None]
    rewards = kept * parts[:, 0] + (1 - kept) * parts[:, 1]
    rewards[0] = ask_reward(problem)
    return rewards


def _expected_play(problem: Problem) -> Expected:
    periods = problem.horizon.periods
    at_asks = occupancy(problem.chain, periods)[:: problem.every]
    after = rewards_after_asking(problem, min(problem.every, periods))
    return Expected(np.einsum("us,ds->ud", at_asks, after).ravel()[:periods], len(at_asks))


def _advise(problem: Problem, log: Histories, state: int, period: int) -> Decisions:
    menu, age = problem.advisor_choices, log.latest(log.age, np.inf)
    held = log.latest(_held(problem)[log.state, log.answer], 0)
    new = np.isinf(age)
    wait = np.maximum(problem.every - age, 0)
    reason = first_reason({"no answer yet": new, "her review is due": wait == 0}, "her latest answer")
    return Decisions(wait, menu, held, np.where(new, np.nan, menu.theta[held]), reason, {})


DESCRIPTION = Description(
    "periodic",
    "Periodic review",
    Periodic,
    look={"color": "#8c510a", "linestyle": (0, (7, 2)), "marker": "p", "markersize": 6},
    reads=("every", "xi"),
    exact=_expected_play,
    advise=_advise,
    by_calendar=True,
)


def _held(problem: Problem) -> Ints:
    """(states, answers): the index on the advisor's grid that each answer leads to."""
    return nearest(problem.advisor_choices.theta, problem.choices.reading)


def _worth(problem: Problem) -> Floats:
    """(2, state asked in, state now): acting on that answer, if she is the same and if she is new."""
    population, menu = problem.population, problem.advisor_choices
    usual_theta = (population.truth * population.values).sum(axis=1)
    worth = np.empty((2, len(usual_theta), len(usual_theta)))
    for asked, (law, held) in enumerate(zip(problem.mistakes, _held(problem), strict=True)):
        truth, informed = population.truth[asked], population.slot == population.slot[asked]
        mass = np.einsum("p,pa->a", truth, law.matrix)
        moments = np.array([usual_theta[:, None] * mass] * 2)
        moments[0, informed] = np.einsum("sp,pa->sa", truth * population.values[informed], law.matrix)
        worth[:, asked] = (mass * menu.mean[:, held] - moments * menu.dispersion[:, held]).sum(axis=2)
    return worth
