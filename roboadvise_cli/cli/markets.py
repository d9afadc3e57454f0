"""`calibrate` and `backtest`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from roboadvise_cli.cli.options import (
    AsJson,
    Assignments,
    ConfigFile,
    Encoding,
    NoPlot,
    ResultsOut,
    SheetName,
    UnitsFlag,
    load_point,
)
from roboadvise_cli.cli.output import print_digest, print_json, print_table, progress_bar, tell
from roboadvise_cli.labels import number, percent


class Kind(StrEnum):
    PRICES = "prices"
    RETURNS = "returns"
    LOG_RETURNS = "log-returns"


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class Decimal(StrEnum):
    POINT = "point"
    COMMA = "comma"


MarketFile = Annotated[Path, typer.Argument(metavar="FILE", help="Prices or returns: CSV, TSV or xlsx.")]
Column = Annotated[
    str | None, typer.Option("--column", metavar="NAME", help="The market's column, by heading or number.")
]
Since = Annotated[str | None, typer.Option("--since", metavar="YYYY-MM", help="The first month of returns.")]
Until = Annotated[str | None, typer.Option("--until", metavar="YYYY-MM", help="The last month of returns.")]
KindFlag = Annotated[Kind | None, typer.Option("--kind", help="What the column holds.")]
OrderFlag = Annotated[
    DateOrder | None, typer.Option("--date-order", help="The order of day, month and year.")
]
DecimalFlag = Annotated[Decimal | None, typer.Option("--decimal", help="The decimal mark.")]


def calibrate(
    file: MarketFile,
    states: Annotated[int, typer.Option(metavar="N", help="The number of market states.")] = 2,
    column: Column = None,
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
    from roboadvise_cli.data.calibration import fit_market
    from roboadvise_cli.data.dates import month_text
    from roboadvise_cli.data.fitted_config import config_text, market_settings, safe_rate
    from roboadvise_cli.data.series import Hints, read_series
    from roboadvise_cli.files import check_output_file, write_drawing, write_keeping_old

    series = read_series(file, Hints(column, kind, units, date_order, decimal, encoding, sheet, since, until))
    tell(series.understood)
    out = out or Path(f"{file.stem.lstrip('.')}.yaml")
    check_output_file(out, file)
    picture = out.with_name(f"{out.stem}_states.png")
    check_output_file(picture, file)
    rate, origin = safe_rate(series, risk_free)
    with progress_bar("fitting") as progress:
        fit = fit_market(series, states, progress)
    market = market_settings(fit, rate)
    write_keeping_old(out, config_text(series, fit, market, origin).encode())
    if not no_plot:
        from roboadvise_cli.figures.studies import draw_calibration
        from roboadvise_cli.figures.style import render

        parts = (
            f"States fitted to {file.name}",
            series.first_month,
            series.returns,
            fit.names,
            fit.probabilities,
        )
        write_drawing(picture, render(lambda: draw_calibration(*parts), "png"))
    if as_json:
        months = {"first_month": month_text(series.first_month), "last_month": month_text(series.last_month)}
        sample = {
            "months": len(series.returns),
            "mean": series.returns.mean(),
            "std": series.returns.std(ddof=1),
        }
        print_json(months | sample | {"log_likelihood": fit.log_likelihood, "market": market})
    else:
        print(f"Monthly returns by state; log-likelihood {fit.log_likelihood:.2f}")
        columns = zip(
            fit.names,
            fit.means,
            fit.volatilities,
            fit.expected_stays,
            fit.probabilities.mean(axis=0),
            strict=True,
        )
        rows = [
            [name, percent(mean), percent(sd), number(stay, 1), percent(share, 0)]
            for name, mean, sd, stay, share in columns
        ]
        print_table(["state", "mean", "volatility", "expected stay (months)", "share of months"], rows)
    (tell if as_json else print)(f"Wrote {out}" + ("" if no_plot else f" and {picture}"))


def backtest(
    config: ConfigFile,
    file: MarketFile,
    assignments: Assignments = None,
    since: Since = None,
    until: Until = None,
    out: ResultsOut = Path("results"),
    no_plot: NoPlot = False,
    column: Column = None,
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
    settings = load_point(config, assignments)
    from roboadvise_cli.data.series import Hints, read_series, returns_before
    from roboadvise_cli.runs.digest import backtest_digest
    from roboadvise_cli.runs.saving_backtest import backtest_and_save

    hints = Hints(column, kind, units, date_order, decimal, encoding, sheet, since, until)
    series = read_series(file, hints)
    tell(series.understood)
    with progress_bar(settings.name) as progress:
        summary, folder = backtest_and_save(
            settings, series, returns_before(series, hints), out, not no_plot, progress
        )
    print(f"{settings.name}: averages over {settings.simulation.trials:,} investors")
    print_digest(backtest_digest(summary))
    print(f"Wrote {folder}")
