"""Keep a posterior over Θ, and ask when one more answer is worth its cost.

Utility is linear in θ, so the best portfolio under a posterior is the best at its mean.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.description import Decisions, Description, Histories
from roboadvise_cli.advisors.rounding import locate
from roboadvise_cli.model.mistakes import MistakeLaw
from roboadvise_cli.model.portfolios import TIE
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import later_visits
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.jit import helper, kernel, summing

# Every answer keeps this likelihood. After one that the assumed law rules out, belief then moves to
# the values of θ that explain the most answers, in place of vanishing.
_FLOOR = 1e-12
_NEGLIGIBLE = 1e-9  # probabilities below this may be the floor's doing, and count for nothing
_CREDIBLE_TAIL = 0.025

Record = Any
_OUTLOOK = np.dtype([("mean", "f8"), ("held", "i8"), ("gain", "f8"), ("cost", "f8"), ("informed", "i8")])


class _Laws(NamedTuple):
    of_state: Ints  # which law each state has
    first: Ints  # (laws, θ)
    last: Ints
    flat: bool
    matrix: Floats  # (laws, θ, answer)
    cumulative: Floats  # (laws, answer + 1, θ)


class _Knowledge(NamedTuple):
    theta: Floats
    prior: Floats  # (states, θ), as are the next four
    mean: Floats
    dispersion: Floats
    first_alike: Ints
    last_alike: Ints
    switches: Floats  # (states, θ + 1)
    later: Floats  # (states, periods)
    kappa: float
    laws: _Laws


class Assessment(NamedTuple):
    """One entry a client."""

    mean: Floats
    low: Floats  # the 95% credible interval
    high: Floats
    held: Ints  # an index into Θ
    ask: Flags


class Adaptive:
    def __init__(self, problem: Problem) -> None:
        self.menu = choices = problem.choices
        self._known = _Knowledge(
            choices.theta,
            problem.population.prior,
            choices.mean,
            choices.dispersion,
            choices.first_alike,
            choices.last_alike,
            choices.switches,
            later_visits(problem.chain, problem.horizon),
            problem.kappa,
            _laws(problem.assumed_mistakes),
        )

    def play(self, states: Ints, answers: Ints, actions: Ints) -> None:
        prior = self._known.prior
        outlooks = np.zeros((2, len(prior)), dtype=_OUTLOOK)
        _play(self._known, np.empty_like(prior), outlooks, self._scratch(), states, answers, actions)

    def assess(self, state: int, period: int, starts: Ints, answers: Ints) -> Assessment:
        """The decision for each client. Client i gave `answers[starts[i]:starts[i + 1]]` in this state."""
        size = len(starts) - 1
        result = Assessment(*(np.empty(size, dtype=kind) for kind in (float, float, float, np.int64, bool)))
        belief, outlook = np.empty(len(self.menu.theta)), np.zeros(1, dtype=_OUTLOOK)
        _assess(self._known, state, period, starts, answers, belief, outlook, self._scratch(), result)
        return result

    def _scratch(self) -> Floats:
        return np.empty((2, len(self.menu.theta) + 1))


def _advise(problem: Problem, log: Histories, state: int, period: int) -> Decisions:
    here = log.state == state
    starts = np.r_[0, np.cumsum(here)][log.starts]
    found = Adaptive(problem).assess(state, period, starts, log.answer[here])
    interval = {"theta_low": found.low, "theta_high": found.high}
    return Decisions(found.ask, problem.choices.portfolio[state, found.held], found.mean, interval)


DESCRIPTION = Description(
    "adaptive",
    "Adaptive",
    Adaptive,
    look={"color": "#e08214", "linestyle": "-", "marker": "^", "markersize": 7},
    advise=_advise,
    informed=True,
)


@lru_cache(maxsize=4)
def _laws(by_state: tuple[MistakeLaw, ...]) -> _Laws:
    distinct = list(dict.fromkeys(by_state))
    matrix = np.array([law.matrix for law in distinct])
    cumulative = np.pad(np.cumsum(matrix, axis=2), ((0, 0), (0, 0), (1, 0))).transpose(0, 2, 1)
    return _Laws(
        np.array([distinct.index(law) for law in by_state]),
        np.array([law.first for law in distinct]),
        np.array([law.last for law in distinct]),
        all(law.flat for law in distinct),
        matrix,
        np.ascontiguousarray(cumulative),
    )


@helper
def _worth_asking(known: _Knowledge, outlook: Record, state: int, period: int) -> bool:
    return bool(outlook.gain > 0 and outlook.gain * known.later[state, period] > outlook.cost + TIE)


@helper
def _start_from_prior(known: _Knowledge, state: int, belief: Floats) -> None:
    for index in range(len(belief)):
        belief[index] = known.prior[state, index]


@summing
def _learn(known: _Knowledge, state: int, answer: int, belief: Floats) -> None:
    """Bayes' rule on the portfolio chosen, which any θ from `first_alike` to `last_alike` would give."""
    cumulative = known.laws.cumulative[known.laws.of_state[state]]
    below, through = (
        cumulative[known.first_alike[state, answer]],
        cumulative[known.last_alike[state, answer] + 1],
    )
    total = 0.0
    for index in range(len(belief)):
        belief[index] *= through[index] - below[index] + _FLOOR
        total += belief[index]
    for index in range(len(belief)):
        belief[index] = belief[index] / total if belief[index] > 1e-200 else 0.0  # denormals are slow


@summing
def _predict(known: _Knowledge, state: int, belief: Floats, mass: Floats, moment: Floats) -> None:
    """For each θ that she may act on next: its probability, and that times the mean of her true θ."""
    laws, law = known.laws, known.laws.of_state[state]
    for answer in range(len(mass)):
        mass[answer] = moment[answer] = 0.0
    for true in range(len(belief)):
        if belief[true] < _FLOOR:
            continue
        first, stop = laws.first[law, true], laws.last[law, true] + 1
        if laws.flat:
            # Only the steps at the window's ends are marked here; they are summed up below.
            share = belief[true] / (stop - first)
            mass[first] += share
            mass[stop] -= share
            moment[first] += share * known.theta[true]
            moment[stop] -= share * known.theta[true]
        else:
            weight, tilted, row = belief[true], belief[true] * known.theta[true], laws.matrix[law, true]
            for place in range(np.uint64(first), np.uint64(stop)):
                mass[place] += weight * row[place]
                moment[place] += tilted * row[place]
    if laws.flat:
        for answer in range(1, len(mass)):
            mass[answer] += mass[answer - 1]
            moment[answer] += moment[answer - 1]


@summing
def _look_ahead(known: _Knowledge, state: int, belief: Floats, scratch: Floats, outlook: Record) -> None:
    """What to hold, what one more answer would add to each later visit, and what asking costs now."""
    means, dispersions, switches = known.mean[state], known.dispersion[state], known.switches[state]
    centre = 0.0
    for index in range(len(belief)):
        centre += belief[index] * known.theta[index]
    held = better = locate(switches, centre, len(belief) // 2)
    _predict(known, state, belief, scratch[0], scratch[1])
    gain, cost, mass, moment = 0.0, known.kappa, 0.0, 0.0
    for answer in range(len(belief)):
        mass += scratch[0, answer]
        moment += scratch[1, answer]
        if answer == known.last_alike[state, answer]:
            if mass > _NEGLIGIBLE:
                better = locate(switches, moment / mass, better)
                gain += mass * (means[better] - means[held]) - moment * (
                    dispersions[better] - dispersions[held]
                )
                cost -= mass * (means[answer] - means[held]) - moment * (
                    dispersions[answer] - dispersions[held]
                )
            mass = moment = 0.0
    outlook.mean, outlook.held, outlook.gain, outlook.cost = centre, held, gain, cost


@kernel
def _play(
    known: _Knowledge,
    beliefs: Floats,
    outlooks: Record,
    scratch: Floats,
    states: Ints,
    answers: Ints,
    actions: Ints,
) -> None:
    initial, current = outlooks[0], outlooks[1]
    for state in range(len(beliefs)):
        _look_ahead(known, state, known.prior[state], scratch, initial[state])
    for trial in range(len(states)):
        for state in range(len(beliefs)):
            current[state] = initial[state]
        for period in range(states.shape[1]):
            state = int(states[trial, period])
            outlook = current[state]
            if not _worth_asking(known, outlook, state, period):
                actions[trial, period] = outlook.held
                continue
            actions[trial, period] = ASK
            if not outlook.informed:
                _start_from_prior(known, state, beliefs[state])
                outlook.informed = 1
            _learn(known, state, int(answers[trial, period]), beliefs[state])
            _look_ahead(known, state, beliefs[state], scratch, outlook)


@kernel
def _assess(
    known: _Knowledge,
    state: int,
    period: int,
    starts: Ints,
    answers: Ints,
    belief: Floats,
    outlooks: Record,
    scratch: Floats,
    result: Assessment,
) -> None:
    outlook = outlooks[0]
    for client in range(len(starts) - 1):
        _start_from_prior(known, state, belief)
        for row in range(starts[client], starts[client + 1]):
            _learn(known, state, int(answers[row]), belief)
        _look_ahead(known, state, belief, scratch, outlook)
        result.mean[client], result.held[client] = outlook.mean, outlook.held
        result.ask[client] = _worth_asking(known, outlook, state, period)
        below = 0.0
        for index in range(len(belief)):
            if below <= _CREDIBLE_TAIL:
                result.low[client] = known.theta[index]
            if below < 1 - _CREDIBLE_TAIL:
                result.high[client] = known.theta[index]
            below += belief[index]
