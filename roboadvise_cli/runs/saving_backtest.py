"""Running a backtest into its results folder."""

import hashlib
from pathlib import Path

from roboadvise_cli.arrays import Floats
from roboadvise_cli.config.schema import Config
from roboadvise_cli.data.backtest import backtest, fitted_on_tested_months, over_months
from roboadvise_cli.data.series import Series
from roboadvise_cli.errors import warn
from roboadvise_cli.progress import Progress
from roboadvise_cli.runs.experiment import prepare
from roboadvise_cli.runs.folder import ResultsFolder
from roboadvise_cli.runs.saving import describe, publish
from roboadvise_cli.tabular import Table, to_csv


def backtest_and_save(
    config: Config, series: Series, earlier: Floats, out: Path, plot: bool, progress: Progress
) -> tuple[Table, Path]:
    """The summary, and the folder that it went to."""
    folder = ResultsFolder(out, f"{config.name}_backtest")
    folder.check()
    with config.source.locating():
        experiment = prepare(over_months(config, len(series.returns)))
        if overlap := fitted_on_tested_months(config, series):
            warn(overlap)
        result = backtest(experiment.config, series, earlier, progress)
    drawing = None
    if plot:
        from roboadvise_cli.figures.studies import draw_backtest
        from roboadvise_cli.figures.style import render

        drawing = render(lambda: draw_backtest(folder.path.name, result.months), "png")
    tables = {"backtest": result.summary, "months": result.months}
    history = hashlib.sha256(to_csv(result.months)).hexdigest()
    with folder.locked():
        publish(
            folder,
            experiment,
            tables,
            drawing,
            describe(experiment) | {"history": history, "in_sample": overlap},
        )
    return result.summary, folder.path
