"""`backtest`, which plays the config's advisors for simulated investors along a
real history.
"""

from pathlib import Path
from typing import Annotated, Any

import typer

import roboadvise_cli
from roboadvise_cli.studies.flags import (
    MARKET_FLAGS,
    Assignments,
    ConfigFile,
    MarketFile,
    NoPlot,
    ResultsOut,
    load,
    show,
    taking,
)


@taking(MARKET_FLAGS)
def backtest(
    config: ConfigFile,
    file: MarketFile,
    assignments: Assignments = None,
    cost: Annotated[str, typer.Option(metavar="SHARE", help="The cost of each trade, such as 0.1%.")] = "0",
    out: ResultsOut = Path("results"),
    no_plot: NoPlot = False,
    **reading: Any,
) -> None:
    """Run the config's advisors for simulated investors along a real history.

    \b
    Example:
      roboadvise backtest configs/baseline.yaml docs/samples/made_up_prices.csv --since 2015-01
    """
    result = roboadvise_cli.backtest(
        load(config, assignments), file, cost=cost, out=out, plot=not no_plot, **reading
    )
    show(result, False, out / result.name)
