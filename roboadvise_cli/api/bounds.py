"""`bounds`."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from roboadvise_cli.advisors.algorithm_one import AlgorithmOne
from roboadvise_cli.api.result import Frame, Result
from roboadvise_cli.config.schema import Config
from roboadvise_cli.runs.loading import ConfigLike, one_point
from roboadvise_cli.studies.bounds import find_bounds
from roboadvise_cli.support.display import TextTable
from roboadvise_cli.support.errors import warn
from roboadvise_cli.support.tabular import rows_of, table_of
from roboadvise_cli.support.wording import number, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_THEOREMS = (
    ("Theorem 4.1, finite horizon", "finite_horizon_steps", "a finite number of periods"),
    ("Theorem C.1, infinite horizon", "infinite_horizon_steps", "simulation.discount below 1"),
)


@dataclass(frozen=True, repr=False)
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

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> ra.bounds({"investor": {"mistakes": {"r": 0}}}).facts["asks"]
    3
    """

    config: Config
    facts: dict[str, Any]  # what `--json` prints
    states: Frame = Frame()

    def _text_tables(self) -> list[TextTable]:
        return [self._asks(), self._theorems()]

    def _asks(self) -> TextTable:
        per_year = self.config.simulation.periods_per_year
        rows = [
            [
                row["state"],
                *(number(row[name], 0) for name in ("chebyshev", "hoeffding", "hoeffding_as_printed")),
                percent(row["failure_as_printed"], 2),
                number(row["exact"], 0),
                number(row["expected_periods"], 0),
                number(row["expected_periods"] and row["expected_periods"] / per_year, 1),
            ]
            for row in rows_of(self._table("states"))
        ]
        each = self.facts["delta"] / len(rows)
        return TextTable(
            ["state", "Chebyshev", "Hoeffding", "as printed", "which fails", "exact", "periods", "years"],
            rows,
            title=f"Asks until θ is found, but for a chance of δ/|S| = {each * 100:.3g}% in each state",
            note="The paper prints Hoeffding's bound with R where its proof needs R².\n"
            "Periods and years are the expected time to collect the exact number.",
        )

    def _theorems(self) -> TextTable:
        facts = self.facts
        rows = [
            [title, f"needs {need}" if facts[key] is None else f"{facts[key]:.3g}"]
            for title, key, need in _THEOREMS
        ]
        return TextTable(
            ["theorem", "leading term"],
            rows,
            text_columns=2,
            title="Steps that are not near-optimal, up to a constant",
            note="With ε = {epsilon:g}, r_max = {r_max:.4g} and {asks:,} asks in all.".format(**facts),
        )

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.figures.bounds import draw_bounds

        return draw_bounds(self.config.name, self._table("states"))


def bounds(config: ConfigLike, *, delta: float = 0.05, epsilon: float = 0.01) -> Bounds:
    """Give the paper's bounds on the asks that pin θ down, and the true number.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline. A sweep is left aside.
    delta : float, default 0.05
        The chance of failure that is allowed, over all states.
    epsilon : float, default 0.01
        The theorems' tolerance in total reward.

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
        found = find_bounds(AlgorithmOne.of(config), delta, epsilon)
    if config.advisor.xi is not None and not config.investor.continuous:
        warn("the bounds are for rounding to Θ itself, so advisor.xi is left aside")
    for name, state in found.states.items():
        if state.why_no_exact:
            warn(f"no exact number for {name}: {state.why_no_exact}")
    states = table_of([{"state": name, **asdict(state)} for name, state in found.states.items()])
    return Bounds(config, asdict(found), states)
