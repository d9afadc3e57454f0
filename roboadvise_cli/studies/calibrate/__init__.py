"""`calibrate`, which fits a market that switches between states to a history."""

from pathlib import Path
from typing import Annotated, Any

import typer

from roboadvise_cli.studies.flags import (
    MARKET_FLAGS,
    AsJson,
    MarketFile,
    NoPlot,
    show,
    taking,
)


@taking(MARKET_FLAGS)
def calibrate(
    file: MarketFile,
    states: Annotated[
        int | None, typer.Option(metavar="N", help="The number of market states (default: 2).")
    ] = None,
    same_mean: Annotated[
        bool, typer.Option("--same-mean", help="Fit states that differ only in risk.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="CONFIG", help="The config to write (default: the file's stem, here)."),
    ] = None,
    risk_free: Annotated[
        str | None, typer.Option(metavar="RATE", help="The safe rate a month, such as 0.2%.")
    ] = None,
    no_plot: NoPlot = False,
    as_json: AsJson = False,
    **reading: Any,
) -> None:
    """Fit a market to a file of prices or returns, and write it as a config.

    \b
    Example:
      roboadvise calibrate docs/samples/made_up_prices.csv --states 2 --same-mean --out market.yaml
    """
    from roboadvise_cli.results.record import files_beside
    from roboadvise_cli.studies.calibrate import study

    out = out or Path(f"{file.stem.lstrip('.')}.yaml")
    result = study.calibrate(
        file, states, same_mean=same_mean, risk_free=risk_free, out=out, plot=not no_plot, **reading
    )
    show(result, as_json, out, *files_beside(out, "states", not no_plot))
