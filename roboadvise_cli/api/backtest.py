"""`backtest`."""

import hashlib
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from roboadvise_cli.api.inputs import hints_for
from roboadvise_cli.api.result import Frame, Place, Result, picture_of
from roboadvise_cli.config.schema import Config, Page
from roboadvise_cli.config.values import parse_share
from roboadvise_cli.reading.hints import Columns, Hints, ReadingOptions, column_names
from roboadvise_cli.reading.series import read_history, returns_before
from roboadvise_cli.reading.sheets import TableSource
from roboadvise_cli.results.backtest_text import backtest_text_tables
from roboadvise_cli.results.folder import ResultsFolder
from roboadvise_cli.results.saving import facts_of, publish
from roboadvise_cli.results.stored import Stored
from roboadvise_cli.runs.experiment import prepare
from roboadvise_cli.runs.loading import ConfigLike, one_point
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.studies import backtest as study
from roboadvise_cli.support.display import TextTable
from roboadvise_cli.support.errors import InputError, listed, warn
from roboadvise_cli.support.progress import reporting
from roboadvise_cli.support.tabular import to_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST_COST = 0.02

log = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class Backtest(Result):
    """Averages over simulated investors, as `backtest` gives them, with the columns of the CSV files.

    Attributes
    ----------
    summary : DataFrame
        By model: reward, regret and asks, and what wealth did.
    months : DataFrame
        By model and month: the state, the share asked, the weight and the wealth.
    benchmarks : DataFrame
        What wealth did under a constant mix, and under buying and holding.
    name : str
        The name of its folder.
    config : loaded config
        The settings that were used.
    manifest : mapping
        The seed, the cost, and hashes of the config and the history.

    Examples
    --------
    >>> import pandas as pd
    >>> import roboadvise_cli as ra
    >>> months = pd.period_range("2020-01", periods=36, freq="M")
    >>> returns = pd.Series([0.05, -0.04, 0.02] * 12, months, name="return")
    >>> ra.backtest({"models": ["never"], "simulation": {"trials": 10}}, returns).months["month"].iloc[-1]
    '2022-12'
    """

    summary: Frame = Frame()
    months: Frame = Frame()
    benchmarks: Frame = Frame()
    name: str = "backtest"
    config: Config | None = None
    manifest: Mapping[str, Any] = field(default_factory=dict)

    def _stored(self) -> Stored:
        tables = map(self._table, ("summary", "months", "benchmarks"))
        return Stored(self.name, dict(self.manifest), self.config, Tables(), *tables)

    def _text_tables(self) -> list[TextTable]:
        return backtest_text_tables(self._stored())

    def _pictures(self, file_format: str = "png", /, **figure: Any) -> dict[str, bytes]:
        page = {key: value for key, value in figure.items() if key in Page.model_fields}
        return {f"{self.name}.{file_format}": picture_of(self, file_format, **page)}

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.figures.backtest import draw_backtest

        return draw_backtest(self.name, self._table("months"))


def backtest(
    config: ConfigLike,
    prices: TableSource,
    *,
    cost: float | str = 0,
    column: Columns = None,
    out: Place | None = None,
    plot: bool = True,
    **reading: Unpack[ReadingOptions],
) -> Backtest:
    """Run the config's advisors for simulated investors along a real history.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline. A sweep is left aside.
    prices : path, DataFrame or Series
        Daily, weekly or monthly prices or returns, with their dates.
    cost : float or str, default 0
        The share of each trade that is lost.
    column : str or list of str, optional
        The column of each asset, in the config's order. By default they are found by name.
    out : path, optional
        `out/<name>_backtest/` gets the tables, the config and a manifest. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.
    **reading
        How to read the table, where it leaves that open: `kind`, `units`, `date_order`, `decimal`,
        `encoding` and `sheet`. `since` and `until`, as "YYYY-MM", choose the months.

    Returns
    -------
    Backtest
        Averages over the investors.

    Examples
    --------
    >>> import pandas as pd
    >>> import roboadvise_cli as ra
    >>> months = pd.period_range("2020-01", periods=36, freq="M")
    >>> returns = pd.Series([0.05, -0.04, 0.02] * 12, months, name="return")
    >>> tested = ra.backtest({"models": ["periodic"], "simulation": {"trials": 100}}, returns, cost="0.1%")
    >>> tested.summary["asks"].tolist()
    [3.0]
    """
    config, rate = one_point(config), parse_share(cost, "--cost")
    if rate > _LARGEST_COST:
        warn(f"--cost {cost} takes {rate * 100:g}% of every trade; is a percent sign missing?")
    with config.source.locating():
        study.over_months(config, 1)  # refuses what cannot be tested, before the file is read
    names = _columns(config, column_names(column))
    hints = hints_for(config, prices, Hints(names[0] if names else None, **reading))
    history = read_history(prices, hints, [hints.column, *names[1:]])
    series = history.lead
    log.info(series.understood)
    name = f"{config.name}_backtest"
    folder = None if out is None else ResultsFolder(Path(out), name)
    if folder:
        folder.check()
    with config.source.locating(), reporting(config.name) as progress:
        experiment = prepare(study.over_months(config, len(series.returns)))
        if overlap := study.fitted_on_tested_months(config, series):
            warn(overlap)
        found = study.backtest(experiment, history, returns_before(prices, series, hints), rate, progress)
    digest = hashlib.sha256(to_csv(found.months)).hexdigest()
    facts = facts_of(experiment) | {"history": digest, "in_sample": overlap, "cost": rate}
    result = Backtest(found.summary, found.months, found.benchmarks, name, experiment.config, facts)
    if folder:
        pictures = result._pictures() if plot else {}
        with folder.locked():
            publish(
                folder,
                experiment,
                {"backtest": found.summary, "months": found.months, "benchmarks": found.benchmarks},
                pictures,
                facts,
            )
    return result


def _columns(config: Config, given: list[str]) -> list[str]:
    assets = config.market.assets or []
    if given and len(given) != max(len(assets), 1):
        wanted = (
            f"one for each of {listed(assets)}, in that order"
            if assets
            else "one, as the config has one asset"
        )
        raise InputError(f"--column is given {len(given)} time(s); give {wanted}")
    return given or assets
