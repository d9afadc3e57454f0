"""Find each state's frontier, with her views and without, and word the result."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.reading.dates import parse_month
from roboadvise_cli.results.record import files_in, save_files
from roboadvise_cli.results.result import LoadedConfig, PathLike, Result
from roboadvise_cli.runs.loading import one_point
from roboadvise_cli.studies.frontier.portfolios import ByState, Portfolio, StateFrontier
from roboadvise_cli.support.doubts import Accept, Check, accepting, takes_accept
from roboadvise_cli.support.errors import SettingError, listed, note
from roboadvise_cli.support.wording import OutputFormat, TextTable, evenly_spaced, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_THETA_SHOWN = 5
_NEARLY_ALIKE = 0.97  # a correlation
_ENOUGH_YEARS = 20


class Frontiers(Result):
    """The portfolio that each θ chooses in each state, as `frontier` gives it.

    Attributes
    ----------
    config : loaded config
        The settings that were used.
    facts : dict
        What the command prints with `--json`.
    portfolios : DataFrame
        By state and θ: the mean, the volatility and the holding of each asset.
    """

    config: LoadedConfig
    states: ByState
    without_views: ByState | None = None

    _study = "frontier"

    @property
    def portfolios(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "views": self.without_views is not None and states is self.states,
                "state": name,
                "theta": portfolio.theta,
                "mean": portfolio.mean,
                "volatility": portfolio.volatility,
                **{f"holding_{asset}": weight for asset, weight in portfolio.weights.items()},
            }
            for states in self._sides.values()
            for name, state in states.items()
            for portfolio in state.portfolios
        )

    @property
    def _sides(self) -> dict[str, ByState]:
        """Return the frontiers by the words that tell them apart."""
        if self.without_views is None:
            return {"": self.states}
        return {", with her views": self.states, ", without her views": self.without_views}

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        return [
            _text_table(f"{self.config.name} in {state}{side}; returns are for one period", states[state])
            for state in self.states
            for side, states in self._sides.items()
        ]

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.frontier.figure import draw_frontiers

        return draw_frontiers(self.config.name, self._sides)


@takes_accept
def frontier(
    config: ConfigLike, *, out: PathLike | None = None, plot: bool = True, accept: Accept = None
) -> Frontiers:
    """Find the holdings that each θ chooses among several assets, with and without her views.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline. It needs
        `market.assets`.
    out : path, optional
        A folder for `<name>_frontier.csv`. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.

    Returns
    -------
    Frontiers
        The holdings by state and θ.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> law = {"mean": ["0.7%", "0.3%"], "volatility": ["4%", "1%"], "correlation": [[1, 0], [0, 1]]}
    >>> market = {"assets": ["stocks", "bonds"], "states": {"all": law}}
    >>> found = ra.frontier({"market": market, "investor": {"theta": [2, 8]}})
    >>> [round(one["weights"]["stocks"], 2) for one in found.facts["states"]["all"]["portfolios"]]
    [0.65, 0.2]
    """
    with accepting([Check.NO_EFFECT]):  # her mistakes play no part here
        config = one_point(config)
    files = files_in(out, f"{config.name}_frontier", plot)
    with config.source.locating():
        result = find_frontiers(config)
    save_files(result, files, result.portfolios)
    return result


def _text_table(title: str, state: StateFrontier) -> TextTable:
    shown = evenly_spaced(state.portfolios, _THETA_SHOWN)
    rows = [
        [asset, percent(mean, 2), *(percent(one.weights[asset], 1) for one in shown)]
        for asset, mean in state.mean.items()
        if len(state.mean) <= 12 or any(one.weights[asset] for one in shown)
    ]
    rows.append(["the safe asset", "", *(percent(1 - sum(one.weights.values()), 1) for one in shown)])
    rows += [
        [f"portfolio's {name}", "", *(percent(getattr(one, name), 2) for one in shown)]
        for name in ("mean", "volatility")
    ]
    return TextTable(["", "mean", *(f"θ = {one.theta:.3g}" for one in shown)], rows, title=title)


def find_frontiers(config: Config) -> Frontiers:
    if not config.market.assets:
        raise SettingError(
            "market", "a frontier needs named assets; add market.assets, or calibrate several columns"
        )
    states, without_views = _states(config), None
    _tell_of_noise(config)
    if config.investor.views is not None:
        investor = config.investor.model_copy(update={"views": None})
        without_views = _states(config.model_copy(update={"investor": investor}))
    return Frontiers(config=config, states=states, without_views=without_views)


def _tell_of_noise(config: Config) -> None:
    problem, assets, twins = build_problem(config), config.market.assets or [], dict[str, None]()
    for outlook, holdings in zip(problem.feasible.outlooks, problem.choices.holdings, strict=True):
        sizes, held = np.sqrt(outlook.covariance.diagonal()), np.abs(holdings).max(axis=0) > 0.01
        alike = (outlook.covariance > _NEARLY_ALIKE * np.outer(sizes, sizes)) & (held | held[:, None])
        twins |= {f"{assets[one]} and {assets[other]}": None for one, other in np.argwhere(np.triu(alike, 1))}
    if twins:
        note(
            f"{listed(twins, 5)} are nearly the same asset, so the split between them rests on noise in "
            "their means; keep one of the two, or bound them under portfolios.frontier"
        )
    fitted, views = config.calibration, config.investor.views
    if fitted and not (views and views.equilibrium):
        years = (parse_month(fitted.last_month) - parse_month(fitted.first_month) + 1) / 12
        variance = np.median([outlook.covariance.diagonal() for outlook in problem.feasible.outlooks])
        if years < _ENOUGH_YEARS:
            note(
                f"the means come from a short sample, {12 * years:.0f} months, so a typical one is "
                f"uncertain by {(12 * variance / years) ** 0.5:.1%} a year and the holdings rest on noise; "
                "take the means from investor.views.equilibrium, bound the holdings under "
                "portfolios.frontier, or use a longer sample"
            )


def _states(config: Config) -> ByState:
    problem, assets, states = build_problem(config), config.market.assets or [], {}
    for name, outlook, holdings in zip(
        config.market.names, problem.feasible.outlooks, problem.choices.holdings, strict=True
    ):
        columns = (problem.choices.theta, holdings, *outlook.moments(holdings))
        portfolios = [
            Portfolio(theta, dict(zip(assets, weights, strict=True)), mean, volatility)
            for theta, weights, mean, volatility in zip(*(column.tolist() for column in columns), strict=True)
        ]
        states[name] = StateFrontier(dict(zip(assets, outlook.mean.tolist(), strict=True)), portfolios)
    return states
