"""The paper's Algorithm 1: ask C times in each state, then act on the average answer."""

from typing import NamedTuple

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.algorithm_one_value import expected_play
from roboadvise_cli.advisors.description import Decisions, Description, Histories, Shown, first_reason
from roboadvise_cli.advisors.rounding import Rounding, build_rounding, round_to_grid
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel


class Rule(NamedTuple):
    C: Ints  # (states,)
    reading: Floats  # (states, θ values)
    correction: float
    rounding: Rounding
    mean: Floats  # (states, advisor's grid): of the portfolio held
    dispersion: Floats


class AlgorithmOne:
    def __init__(self, problem: Problem) -> None:
        self.menu: Choices = problem.advisor_choices
        self.rule = Rule(
            np.array(problem.C, dtype=np.int64),
            problem.choices.reading,
            problem.correction,
            build_rounding(self.menu),
            self.menu.mean,
            self.menu.dispersion,
        )

    def play(self, shown: Shown, actions: Ints) -> None:
        shape = (actions.shape[1], len(self.rule.C))
        _play(
            self.rule, np.zeros(shape, dtype=np.int64), np.zeros(shape), shown.states, shown.answers, actions
        )


def _advise(problem: Problem, log: Histories, state: int, period: int) -> Decisions:
    advisor = AlgorithmOne(problem)
    here = log.state == state
    size = len(log.starts) - 1
    counts = np.bincount(log.client[here], minlength=size)
    readings = problem.choices.reading[state, log.answer[here]]
    totals = np.bincount(log.client[here], readings, size).astype(float)
    held = np.empty(size, dtype=np.int64)
    _estimates(advisor.rule, counts, totals, held)
    ask = counts < problem.C[state]
    theta = np.where(ask & (counts == 0), np.nan, advisor.menu.theta[held])
    average = np.where(counts == 0, np.nan, totals / np.maximum(counts, 1))
    reason = first_reason(
        {
            f"fewer than {problem.C[state]} answers in this state": ask,
            "it never asks in this state": counts == 0,
        },
        "the average of her answers in this state",
    )
    return Decisions(np.where(ask, 0, np.inf), advisor.menu, held, theta, reason, {"average": average})


DESCRIPTION = Description(
    "robo_advisor",
    "Robo-advisor",
    AlgorithmOne,
    look={"color": "#1b8a3c", "linestyle": "-", "marker": "o"},
    reads=("C", "xi", "correction"),
    exact=expected_play,
    advise=_advise,
)


@helper
def estimate(rule: Rule, count: int, total: float) -> int:
    """The grid index acted on after `count` answers whose readings sum to `total`."""
    # With no answers the estimate is still its initial 0, which rounds to the least θ.
    return round_to_grid(rule.rounding, total / count - rule.correction if count else 0.0)


@kernel
def _estimates(rule: Rule, counts: Ints, totals: Floats, found: Ints) -> None:
    for index in range(len(counts)):
        found[index] = estimate(rule, counts[index], totals[index])


@kernel
def _play(rule: Rule, counts: Ints, totals: Floats, states: Ints, answers: Ints, actions: Ints) -> None:
    for period in range(len(states)):
        for trial in range(len(counts)):
            state = states[period, trial]
            if counts[trial, state] < rule.C[state]:
                actions[period, trial] = ASK
                counts[trial, state] += 1
                totals[trial, state] += rule.reading[state, answers[period, trial]]
            else:
                actions[period, trial] = estimate(rule, counts[trial, state], totals[trial, state])
