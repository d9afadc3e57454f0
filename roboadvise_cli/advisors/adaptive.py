"""Keep a belief over her profile, hold what is best under it, and ask when an answer is worth its cost.

Utility is linear in θ, so the best portfolio under a belief is the best at its mean.
"""

from collections.abc import Iterator

import numpy as np

from roboadvise_cli.advisors.belief import build_evidence, central, follow, forecast
from roboadvise_cli.advisors.description import Decisions, Description, Histories, first_reason
from roboadvise_cli.advisors.planned import Planned
from roboadvise_cli.advisors.remembered import OneStep
from roboadvise_cli.model.answers import by_portfolio
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats

_CREDIBLE_TAIL = 0.025
_STALE = 0.05  # with this chance that she has changed since, an answer's age is named as the reason
_CELLS_AT_ONCE = 2**18


def build(problem: Problem) -> OneStep | Planned:
    return (Planned if problem.assumed_change or problem.population.shared else OneStep)(problem)


def _advise(problem: Problem, log: Histories, state: int, period: int) -> Decisions:
    slot = problem.population.slot
    used = log.only(slot[log.state] == slot[state])
    wait, mean, *rest = np.concatenate(list(_assessments(problem, used, state, period)), axis=1)
    overdue = np.maximum(problem.max_gap - log.latest(log.age, np.inf), 0) if problem.max_gap else wait + 1
    age, now = used.latest(used.age, np.inf), wait == 0
    reasons = {
        "no answer to go on": now & np.isinf(age),
        "her last answer is too old to rely on": now & ((1 - problem.assumed_change) ** age < 1 - _STALE),
        "one more answer is worth its cost": now,
        "the longest gap allowed has passed": overdue == 0,
        "no answer would be worth its cost": np.isinf(age),
    }
    held = problem.choices.best_for(state, mean)
    columns = dict(
        zip(("theta_low", "theta_high", "expected_weight", "weight_low", "weight_high"), rest, strict=True)
    )
    return Decisions(
        np.minimum(wait, overdue),
        problem.choices,
        held,
        mean,
        first_reason(reasons, "her answers tell enough for now"),
        columns,
    )


DESCRIPTION = Description(
    "adaptive",
    "Adaptive",
    build,
    look={"color": "#e08214", "linestyle": "-", "marker": "^", "markersize": 7},
    advise=_advise,
    reads=("max_gap", "assumed_mistakes", "assumed_change"),
    informed=True,
)


def _assessments(problem: Problem, log: Histories, state: int, period: int) -> Iterator[Floats]:
    """(7, some clients): the wait; θ's mean and interval; her next answer's mean and interval."""
    advisor = build(problem)
    population = problem.population
    choices = problem.choices
    prior = population.prior[state]
    theta = population.values[state]
    unchanged = 1 - problem.assumed_change
    evidence = build_evidence(problem.assumed_mistakes, choices)
    chances = by_portfolio(problem.assumed_mistakes[state].matrix, choices.levels[state])
    kept = unchanged ** np.maximum(-np.diff(log.age, prepend=0), 0)
    ages = log.latest(log.age, -1.0)
    size = max(_CELLS_AT_ONCE // len(prior), 1)
    for first in range(0, len(ages), size):
        age = ages[first : first + size]
        beliefs = np.empty((len(age), len(prior)))
        follow(evidence, prior, log.starts[first : first + size + 1], log.state, log.answer, kept, beliefs)
        wait = advisor.waits(beliefs, np.rint(age).astype(np.int64), state, period)
        beliefs += (1 - unchanged ** np.maximum(age, 0))[:, None] * (prior - beliefs)
        mean = np.einsum("cp,p->c", beliefs, theta)
        interval = theta[central(beliefs, _CREDIBLE_TAIL)]
        yield np.vstack([wait, mean, interval, forecast(beliefs, chances, choices.levels[state])])
