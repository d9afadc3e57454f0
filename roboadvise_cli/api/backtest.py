"""`backtest`."""

import hashlib
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from roboadvise_cli.api.inputs import hints_for
from roboadvise_cli.api.result import Frame, Place, Result, picture_of
from roboadvise_cli.config.schema import Config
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
    """Averages over simulated investors, with the columns of the CSV files."""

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

    def _pictures(self, kind: str = "png") -> dict[str, bytes]:
        return {f"{self.name}.{kind}": picture_of(self, kind)}

    def _draw(self) -> "Figure":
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

    `cost` is the share lost of each trade. Assets are found by their names, unless `column` lists theirs.
    With `out`, `out/<name>_backtest/` gets the tables, and the figure unless `plot` is false.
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
