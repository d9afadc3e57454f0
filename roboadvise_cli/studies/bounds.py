"""The paper's theory in numbers: the asks that pin θ down, and its two theorems."""

import math
from dataclasses import dataclass

import numpy as np

from roboadvise_cli.advisors.algorithm_one import AlgorithmOne
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import periods_to_collect
from roboadvise_cli.studies.least_asks import identification
from roboadvise_cli.support.errors import InputError, NoExactValueError, SettingError


@dataclass(frozen=True)
class StateBounds:
    """Asks after which the estimate rounds to the true θ, whichever it is, but for a chance of δ/|S|."""

    chebyshev: int
    hoeffding: int
    hoeffding_as_printed: int
    exact: int | None
    why_no_exact: str | None
    failure_as_printed: float | None  # the true chance of a wrong estimate after the printed number
    expected_periods: float | None  # to collect the exact number; None if they may never come


@dataclass(frozen=True)
class Theory:
    delta: float
    epsilon: float
    xi: float | None
    states: dict[str, StateBounds]
    r_max: float
    asks: int  # the theorems' ΣC(s)
    finite_horizon_steps: float | None  # each theorem's leading term, which holds up to a constant
    infinite_horizon_steps: float | None


def find_bounds(advisor: AlgorithmOne, delta: float, epsilon: float) -> Theory:
    problem = advisor.problem
    if not 1e-300 < delta < 1:
        raise InputError(f"--delta is a chance of failure, so it must lie between 0 and 1; found {delta:g}")
    if not 1e-100 < epsilon < math.inf:
        raise InputError(f"--epsilon must be a number above 0; found {epsilon:g}")
    _check_applies(problem)
    xi = _resolution(advisor)
    states = {
        name: _state_bounds(advisor, state, xi, delta / len(problem.states))
        for state, name in enumerate(problem.chain.names)
    }
    asks = sum(
        min(one.chebyshev, one.hoeffding) if one.exact is None else one.exact for one in states.values()
    )
    r_max, horizon = _largest_reward(problem), problem.horizon
    shared = r_max * asks / epsilon * math.log(1 / delta)
    finite = None if horizon.infinite else horizon.periods**2 * shared
    infinite = None
    if (rest := 1 - horizon.discount) > 0:
        # The logarithm counts the periods that matter. Where ε covers every reward there are none.
        infinite = shared / rest**2 * math.log(max(r_max / (epsilon * rest), 1))
    return Theory(delta, epsilon, xi, states, r_max, asks, finite, infinite)


def _check_applies(problem: Problem) -> None:
    mend = "use `roboadvise tune` to see how often to ask"
    if problem.change:
        text = f"the bounds need a θ that stays put, and no number of asks pins down one that changes; {mend}"
        raise SettingError("investor.change", text)
    if problem.inertia:
        raise SettingError(
            "investor.inertia", f"the bounds need independent answers, which inertia denies; {mend}"
        )
    if len(problem.offer.weights):
        text = f"the bounds need an answer that reveals a θ, which a choice among options does not; {mend}"
        raise SettingError("investor.offered", text)
    if any(law.window is None for law in problem.mistakes):
        key = "investor.kinds" if len(problem.population.fractions) > 1 else "investor.mistakes"
        text = "the bounds need one law of mistakes that is right on average in θ, "
        raise SettingError(key, f"{text}which kinds, lapses and mistakes in the weight are not; {mend}")


def _resolution(advisor: AlgorithmOne) -> float | None:
    """ξ, the least gap in Θ. None if Θ has one value."""
    theta = advisor.problem.population.theta
    if theta.continuous and advisor.xi is None:
        raise SettingError("investor.theta", "the bounds need a grid; give a step, or set advisor.xi")
    grid = advisor.portfolios.theta if theta.continuous else theta.values
    return float(f"{np.diff(grid).min():.12g}") if len(grid) > 1 else None


def _state_bounds(advisor: AlgorithmOne, state: int, xi: float | None, delta: float) -> StateBounds:
    if xi is None:
        return StateBounds(0, 0, 0, 0, None, 0.0, 0.0)
    problem = advisor.problem
    law = problem.mistakes[state].window
    assert law is not None
    offsets = law.theta - law.theta[law.centre, None]
    variance = float((law.matrix * offsets**2).sum(axis=1).max())
    span = float((law.theta[law.last] - law.theta[law.first]).max())
    chebyshev = _whole_asks(1 + 4 * variance / (delta * xi**2))
    hoeffding, as_printed = (_whole_asks(2 * size / xi**2 * math.log(2 / delta)) for size in (span**2, span))
    try:
        task = identification(problem, state, advisor.correction)
        exact = task.least_asks(delta)
        failure = task.worst_failure(as_printed)
    except NoExactValueError as reason:
        return StateBounds(chebyshev, hoeffding, as_printed, None, str(reason), None, None)
    wait = periods_to_collect(problem.chain, state, exact)
    return StateBounds(chebyshev, hoeffding, as_printed, exact, None, failure, wait)


def _whole_asks(bound: float) -> int:
    """Rounded up, but not by float noise."""
    return max(math.ceil(min(bound, 1e300) * (1 - 1e-12)), 1)


def _largest_reward(problem: Problem) -> float:
    """Over the portfolios that some θ chooses, with and without an ask. Utility is linear in θ."""
    choices = problem.choices
    utilities = np.array([choices.mean - theta * choices.dispersion for theta in choices.theta[[0, -1]]])
    return float(max(utilities.max(), problem.kappa - utilities.min()))
