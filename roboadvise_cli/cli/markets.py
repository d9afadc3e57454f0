"""`calibrate`, `frontier` and `backtest`."""

from pathlib import Path
from typing import Annotated

import typer

import roboadvise_cli
from roboadvise_cli.cli.options import (
    AsJson,
    Assignments,
    Columns,
    ConfigFile,
    DecimalFlag,
    Encoding,
    KindFlag,
    MarketFile,
    NoPlot,
    OrderFlag,
    ResultsOut,
    SheetName,
    Since,
    StudyOut,
    UnitsFlag,
    Until,
    load,
)
from roboadvise_cli.cli.output import show


def calibrate(
    file: MarketFile,
    states: Annotated[int, typer.Option(metavar="N", help="The number of market states.")] = 2,
    same_mean: Annotated[
        bool, typer.Option("--same-mean", help="Fit states that differ only in risk.")
    ] = False,
    column: Columns = None,
    since: Since = None,
    until: Until = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="CONFIG", help="The config to write (default: the file's stem, here)."),
    ] = None,
    risk_free: Annotated[
        str | None, typer.Option(metavar="RATE", help="The safe rate a month, such as 0.2%.")
    ] = None,
    no_plot: NoPlot = False,
    as_json: AsJson = False,
    kind: KindFlag = None,
    units: UnitsFlag = None,
    date_order: OrderFlag = None,
    decimal: DecimalFlag = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
) -> None:
    """Fit a market to a file of prices or returns, and write it as a config.

    \b
    Example:
      roboadvise calibrate prices.csv --states 2 --until 2014-12 --out market.yaml
    """
    from roboadvise_cli.api import calibrate as api

    out = out or Path(f"{file.stem.lstrip('.')}.yaml")
    result = api.calibrate(
        file,
        states,
        same_mean=same_mean,
        risk_free=risk_free,
        out=out,
        plot=not no_plot,
        column=column,
        since=since,
        until=until,
        kind=kind,
        units=units,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    show(result, as_json, out, None if no_plot else api.picture_beside(out))


def frontier(
    config: ConfigFile,
    assignments: Assignments = None,
    out: StudyOut = Path("results"),
    no_plot: NoPlot = False,
    as_json: AsJson = False,
) -> None:
    """Show each state's frontier, and the holdings across θ.

    \b
    Example:
      roboadvise frontier assets.yaml
    """
    loaded = load(config, assignments)
    from roboadvise_cli.api import frontier as api
    from roboadvise_cli.api.result import files_in

    show(
        api.frontier(loaded, out=out, plot=not no_plot),
        as_json,
        *files_in(out, f"{loaded.name}_frontier", not no_plot),
    )


def backtest(
    config: ConfigFile,
    file: MarketFile,
    assignments: Assignments = None,
    since: Since = None,
    until: Until = None,
    cost: Annotated[str, typer.Option(metavar="SHARE", help="The cost of each trade, such as 0.1%.")] = "0",
    out: ResultsOut = Path("results"),
    no_plot: NoPlot = False,
    column: Columns = None,
    kind: KindFlag = None,
    units: UnitsFlag = None,
    date_order: OrderFlag = None,
    decimal: DecimalFlag = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
) -> None:
    """Run the config's advisors for simulated investors along a real history.

    \b
    Example:
      roboadvise backtest market.yaml prices.csv --since 2015-01
    """
    result = roboadvise_cli.backtest(
        load(config, assignments),
        file,
        cost=cost,
        out=out,
        plot=not no_plot,
        column=column,
        since=since,
        until=until,
        kind=kind,
        units=units,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    show(result, False, out / result.name)
