"""Give the paper's theory in numbers: the asks that pin θ down, and its two theorems."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import Field

from roboadvise_cli.advisors.algorithm_one import AlgorithmOne
from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.chain import periods_to_collect
from roboadvise_cli.model.parameters import Solver, obstacle, unsupported
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.results.result import LoadedConfig, Result
from roboadvise_cli.runs.loading import one_point
from roboadvise_cli.studies.bounds.least_asks import identification
from roboadvise_cli.support.doubts import Accept, takes_accept
from roboadvise_cli.support.errors import InputError, NoExactValueError, SettingError, note
from roboadvise_cli.support.wording import OutputFormat, TextTable, number, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class StateBounds:
    """The asks after which the estimate rounds to the true θ, whichever it is, but for a chance of
    δ/|S|.
    """

    chebyshev: int
    hoeffding: int
    hoeffding_as_printed: int
    exact: int | None
    why_no_exact: str | None
    failure_as_printed: float | None  # the true chance of a wrong estimate after the printed number
    expected_periods: float | None  # to collect the exact number; None if they may never come
    C: int = 0
    found_with_C: float | None = None  # the chance that the config's C asks find θ, for the hardest θ


class Bounds(Result):
    """The asks that pin θ down in each state, as `bounds` gives them.

    Attributes
    ----------
    config : loaded config
        The settings that were used.
    facts : dict
        What the command prints with `--json`.
    states : DataFrame
        Chebyshev's and Hoeffding's bounds, the true number, and the periods needed to collect it.
    """

    config: LoadedConfig
    delta: float
    epsilon: float
    xi: float | None
    by_state: dict[str, StateBounds] = Field(serialization_alias="states")
    r_max: float
    asks: int  # the theorems' ΣC(s)
    finite_horizon_steps: float | None  # each theorem's leading term, which holds up to a constant
    infinite_horizon_steps: float | None

    _study = "bounds"

    @property
    def states(self) -> pd.DataFrame:
        return pd.DataFrame([{"state": name, **asdict(state)} for name, state in self.by_state.items()])

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        return [self._asks(), self._with_its_own_asks(), self._theorems()]

    def _with_its_own_asks(self) -> TextTable:
        rows = [
            [name, f"{state.C:,}", percent(state.found_with_C, 1)] for name, state in self.by_state.items()
        ]
        title = "The chance that the config's C asks find θ exactly, for the θ that is hardest to find"
        return TextTable(["state", "C", "chance"], rows, title=title)

    def _asks(self) -> TextTable:
        per_year = self.config.simulation.periods_per_year
        rows = [
            [
                name,
                *(number(asks, 0) for asks in (state.chebyshev, state.hoeffding, state.hoeffding_as_printed)),
                percent(state.failure_as_printed, 2),
                number(state.exact, 0),
                number(state.expected_periods, 0),
                number(state.expected_periods and state.expected_periods / per_year, 1),
            ]
            for name, state in self.by_state.items()
        ]
        each = self.delta / len(rows)
        return TextTable(
            ["state", "Chebyshev", "Hoeffding", "as printed", "which fails", "exact", "periods", "years"],
            rows,
            title=f"Asks until θ is found, but for a chance of δ/|S| = {each * 100:.3g}% in each state",
            note="The paper prints Hoeffding's bound with R where its proof needs R².\n"
            "Periods and years are the expected time to collect the exact number.",
        )

    def _theorems(self) -> TextTable:
        theorems = (
            ("Theorem 4.1, finite horizon", self.finite_horizon_steps, "a finite number of periods"),
            ("Theorem C.1, infinite horizon", self.infinite_horizon_steps, "simulation.discount below 1"),
        )
        notes = [f"With ε = {self.epsilon:g}, r_max = {self.r_max:.4g} and {self.asks:,} asks in all."]
        if (self.finite_horizon_steps or 0) >= (periods := self.config.simulation.length):
            notes.append(
                f"Theorem 4.1 is vacuous here: it allows more such steps than the horizon's {periods:,}."
            )
        if (self.infinite_horizon_steps or 0) >= periods:
            notes.append(
                f"Theorem C.1 is vacuous here: it allows more such steps than the {periods:,} that count."
            )
        return TextTable(
            ["theorem", "leading term"],
            [
                [title, f"needs {need}" if steps is None else f"{steps:.3g}"]
                for title, steps, need in theorems
            ],
            text_columns=2,
            title="Steps that are not near-optimal, up to a constant",
            note="\n".join(notes),
        )

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.bounds.figure import draw_bounds

        return draw_bounds(self.config.name, self.states)


@takes_accept
def bounds(
    config: ConfigLike, *, delta: float = 0.05, epsilon: float = 0.01, accept: Accept = None
) -> Bounds:
    """Give the paper's bounds on the asks that pin θ down, and the true number.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline. A sweep is ignored.
    delta : float, default 0.05
        The chance of failure that is allowed, over all states.
    epsilon : float, default 0.01
        The theorems' tolerance in total reward.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.

    Returns
    -------
    Bounds
        The numbers for each state.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> ra.bounds({"investor": {"mistakes": {"r": 0.3}}}).states[["state", "hoeffding", "exact"]]
        state  hoeffding  exact
    0     low        345     92
    1  medium        345     92
    2    high        345     92
    """
    config = one_point(config)
    with config.source.locating():
        result = find_bounds(config, delta, epsilon)
    if config.advisor.xi is not None and not config.investor.continuous:
        note("the bounds are for rounding to Θ itself, so advisor.xi is ignored")
    for name, state in result.by_state.items():
        if state.why_no_exact:
            note(f"no exact number for {name}: {state.why_no_exact}")
    return result


def find_bounds(config: Config, delta: float, epsilon: float) -> Bounds:
    advisor = AlgorithmOne.of(config)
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
    return Bounds(
        config=config,
        delta=delta,
        epsilon=epsilon,
        xi=xi,
        by_state=states,
        r_max=r_max,
        asks=asks,
        finite_horizon_steps=finite,
        infinite_horizon_steps=infinite,
    )


def _check_applies(problem: Problem) -> None:
    remedy = "use `roboadvise tune` to see how often to ask"
    if trait := unsupported(problem.traits, Solver.BOUNDS):
        text = f"the bounds need independent answers that reveal a θ which stays put, and {obstacle(trait)}"
        raise SettingError(f"investor.{trait}", f"{text}; {remedy}")
    if any(law.window is None for law in problem.mistakes):
        key = "investor.kinds" if len(problem.population.fractions) > 1 else "investor.mistakes"
        text = "the bounds need one distribution of mistakes that is right on average in θ, "
        raise SettingError(key, f"{text}which kinds, lapses and mistakes in the weight are not; {remedy}")


def _resolution(advisor: AlgorithmOne) -> float | None:
    """Return ξ, the least gap in Θ, or None if Θ has one value."""
    theta = advisor.problem.population.theta
    if theta.continuous and advisor.xi is None:
        raise SettingError("investor.theta", "the bounds need a grid; give a step, or set advisor.xi")
    grid = advisor.portfolios.theta if theta.continuous else theta.values
    return float(f"{np.diff(grid).min():.12g}") if len(grid) > 1 else None


def _state_bounds(advisor: AlgorithmOne, state: int, xi: float | None, delta: float) -> StateBounds:
    count = per_state(advisor.C, advisor.problem.chain.names)[state]
    if xi is None:
        return StateBounds(0, 0, 0, 0, None, 0.0, 0.0, count, 1.0)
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
        found = max(1 - task.worst_failure(count), 0.0) if count else None
    except NoExactValueError as reason:
        return StateBounds(chebyshev, hoeffding, as_printed, None, str(reason), None, None, count)
    wait = periods_to_collect(problem.chain, state, exact)
    return StateBounds(chebyshev, hoeffding, as_printed, exact, None, failure, wait, count, found)


def _whole_asks(bound: float) -> int:
    """Return the number rounded up, but not by float noise."""
    return max(math.ceil(min(bound, 1e300) * (1 - 1e-12)), 1)


def _largest_reward(problem: Problem) -> float:
    """Return the largest reward among the portfolios that some θ chooses, with and without an ask.

    Utility is linear in θ.
    """
    choices = problem.choices
    utilities = np.array([choices.mean - theta * choices.dispersion for theta in choices.theta[[0, -1]]])
    return float(max(utilities.max(), problem.kappa - utilities.min()))
