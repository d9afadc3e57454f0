"""When to ask the paper's investor: when one more answer, over the visits to come, is worth its cost."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.belief import FLOOR, Evidence, build_evidence, expectation, fade, learn
from roboadvise_cli.advisors.rounding import locate
from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.portfolios import TIE
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import later_visits
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel, summing

_NEGLIGIBLE = 1e-9  # probabilities below this may be the floor's doing, and count for nothing

Record = Any
_OUTLOOK = np.dtype([("held", "i8"), ("gain", "f8"), ("cost", "f8"), ("informed", "i8")])


class _Laws(NamedTuple):
    first: Ints  # (laws, θ)
    last: Ints
    flat: bool
    matrix: Floats  # (laws, θ, answer)


class _Knowledge(NamedTuple):
    theta: Floats
    prior: Floats  # (states, θ), as are the next two
    mean: Floats
    dispersion: Floats
    switches: Floats  # (states, θ + 1)
    later: Floats  # (states, periods)
    kappa: float
    max_gap: int
    evidence: Evidence
    laws: _Laws


class OneStep:
    def __init__(self, problem: Problem) -> None:
        self.menu = choices = problem.choices
        self._known = _Knowledge(
            choices.theta,
            problem.population.prior,
            choices.mean,
            choices.dispersion,
            choices.switches,
            later_visits(problem.chain, problem.horizon),
            problem.kappa,
            problem.max_gap or 0,
            build_evidence(problem.assumed_mistakes, choices),
            _laws(problem.assumed_mistakes),
        )

    def play(self, states: Ints, answers: Ints, actions: Ints) -> None:
        prior = self._known.prior
        outlooks = np.zeros((2, len(prior)), dtype=_OUTLOOK)
        _play(self._known, np.zeros_like(prior), outlooks, self._scratch(), states, answers, actions)

    def waits(self, beliefs: Floats, ages: Ints, state: int, period: int) -> Floats:
        """For each belief, the periods until it asks: none or for ever, as an answer only loses worth."""
        found = np.empty(len(beliefs))
        _waits(self._known, state, period, beliefs, np.zeros(1, dtype=_OUTLOOK), self._scratch(), found)
        return found

    def _scratch(self) -> Floats:
        return np.empty((2, len(self.menu.theta) + 1))


@lru_cache(maxsize=4)
def _laws(by_state: tuple[AnswerLaw, ...]) -> _Laws:
    distinct = list(dict.fromkeys(by_state))
    ends = np.zeros((2, len(distinct), len(distinct[0].theta)), dtype=np.int64)
    for index, law in enumerate(distinct):
        ends[0, index], ends[1, index] = (
            (law.window.first, law.window.last) if law.window else (0, len(law.theta) - 1)
        )
    return _Laws(
        ends[0], ends[1], all(law.flat for law in distinct), np.array([law.matrix for law in distinct])
    )


@helper
def _worth_asking(known: _Knowledge, outlook: Record, state: int, period: int) -> bool:
    return bool(outlook.gain > 0 and outlook.gain * known.later[state, period] > outlook.cost + TIE)


@summing
def _predict(known: _Knowledge, state: int, belief: Floats, mass: Floats, moment: Floats) -> None:
    """For each θ that she may act on next: its probability, and that times the mean of her true θ."""
    laws, law = known.laws, known.evidence.of_state[state]
    for answer in range(len(mass)):
        mass[answer] = moment[answer] = 0.0
    for true in range(len(belief)):
        if belief[true] < FLOOR:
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
    held = better = locate(switches, expectation(belief, known.theta), len(belief) // 2)
    _predict(known, state, belief, scratch[0], scratch[1])
    gain, cost, mass, moment = 0.0, known.kappa, 0.0, 0.0
    for answer in range(len(belief)):
        mass += scratch[0, answer]
        moment += scratch[1, answer]
        if answer == known.evidence.last_alike[state, answer]:
            if mass > _NEGLIGIBLE:
                better = locate(switches, moment / mass, better)
                gain += mass * (means[better] - means[held]) - moment * (
                    dispersions[better] - dispersions[held]
                )
                cost -= mass * (means[answer] - means[held]) - moment * (
                    dispersions[answer] - dispersions[held]
                )
            mass = moment = 0.0
    outlook.held, outlook.gain, outlook.cost = held, gain, cost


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
        due = 0 if known.max_gap else -1
        for period in range(states.shape[1]):
            state = int(states[trial, period])
            outlook = current[state]
            if period != due and not _worth_asking(known, outlook, state, period):
                actions[trial, period] = outlook.held
                continue
            actions[trial, period] = ASK
            due = period + known.max_gap
            if not outlook.informed:
                fade(beliefs[state], known.prior[state], 0.0)
                outlook.informed = 1
            learn(known.evidence, state, int(answers[trial, period]), beliefs[state])
            _look_ahead(known, state, beliefs[state], scratch, outlook)


@kernel
def _waits(
    known: _Knowledge,
    state: int,
    period: int,
    beliefs: Floats,
    outlooks: Record,
    scratch: Floats,
    found: Floats,
) -> None:
    for client in range(len(beliefs)):
        _look_ahead(known, state, beliefs[client], scratch, outlooks[0])
        found[client] = 0.0 if _worth_asking(known, outlooks[0], state, period) else np.inf
