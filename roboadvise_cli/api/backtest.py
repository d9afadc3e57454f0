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
from roboadvise_cli.reading.hints import Hints, ReadingOptions
from roboadvise_cli.reading.series import read_series, returns_before
from roboadvise_cli.reading.sheets import TableSource
from roboadvise_cli.results.digest import backtest_digest
from roboadvise_cli.results.folder import ResultsFolder
from roboadvise_cli.results.saving import facts_of, publish
from roboadvise_cli.results.stored import Stored
from roboadvise_cli.runs.experiment import prepare
from roboadvise_cli.runs.loading import ConfigLike, one_point
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.studies import backtest as study
from roboadvise_cli.support.display import Digest
from roboadvise_cli.support.errors import warn
from roboadvise_cli.support.progress import reporting
from roboadvise_cli.support.tabular import to_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class Backtest(Result):
    """Averages over simulated investors, with the columns of `backtest.csv` and `months.csv`."""

    summary: Frame = Frame()
    months: Frame = Frame()
    name: str = "backtest"
    config: Config | None = None
    manifest: Mapping[str, Any] = field(default_factory=dict)

    def _stored(self) -> Stored:
        tables = self._table("summary"), self._table("months")
        return Stored(self.name, dict(self.manifest), self.config, Tables(), *tables)

    def _digests(self) -> list[Digest]:
        count = f"{self.config.simulation.trials:,} " if self.config else ""
        title = f"{self.name}: averages over {count}investors"
        return [backtest_digest(self._table("summary"))._replace(title=title)]

    def _draw(self) -> "Figure":
        from roboadvise_cli.figures.backtest import draw_backtest

        return draw_backtest(self.name, self._table("months"))


def backtest(
    config: ConfigLike,
    prices: TableSource,
    *,
    out: Place | None = None,
    plot: bool = True,
    **reading: Unpack[ReadingOptions],
) -> Backtest:
    """Run the config's advisors for simulated investors along a real history.

    With `out`, `out/<name>_backtest/` gets the tables, and the figure unless `plot` is false.
    """
    config = one_point(config)
    hints = hints_for(config, prices, Hints(**reading))
    series = read_series(prices, hints)
    log.info(series.understood)
    name = f"{config.name}_backtest"
    folder = None if out is None else ResultsFolder(Path(out), name)
    if folder:
        folder.check()
    with config.source.locating(), reporting(config.name) as progress:
        experiment = prepare(study.over_months(config, len(series.returns)))
        if overlap := study.fitted_on_tested_months(config, series):
            warn(overlap)
        found = study.backtest(experiment.config, series, returns_before(prices, series, hints), progress)
    history = hashlib.sha256(to_csv(found.months)).hexdigest()
    facts = facts_of(experiment) | {"history": history, "in_sample": overlap}
    result = Backtest(found.summary, found.months, name, experiment.config, facts)
    if folder:
        picture = picture_of(result) if plot else None
        with folder.locked():
            publish(folder, experiment, {"backtest": found.summary, "months": found.months}, picture, facts)
    return result
