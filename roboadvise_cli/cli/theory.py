"""`bounds` and `tune`."""

from pathlib import Path
from typing import Annotated

import typer

import roboadvise_cli
from roboadvise_cli.cli.options import AsJson, Assignments, ConfigFile, NoPlot, load
from roboadvise_cli.cli.output import show


def bounds(
    config: ConfigFile,
    assignments: Assignments = None,
    delta: Annotated[float, typer.Option(metavar="D", help="δ, the chance of failure allowed.")] = 0.05,
    epsilon: Annotated[
        float, typer.Option(metavar="E", help="ε, the theorems' tolerance in total reward.")
    ] = 0.01,
    as_json: AsJson = False,
) -> None:
    """How many asks pin θ down: the paper's bounds, and the true number.

    \b
    Example:
      roboadvise bounds mine.yaml --delta 0.05
    """
    show(roboadvise_cli.bounds(load(config, assignments), delta=delta, epsilon=epsilon), as_json)


def tune(
    config: ConfigFile,
    assignments: Assignments = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the plot goes.")] = Path("results"),
    no_plot: NoPlot = False,
    as_json: AsJson = False,
) -> None:
    """Find how often to ask, and what that saves against never asking.

    \b
    Example:
      roboadvise tune mine.yaml --set investor.shared=true --set investor.change=0.3%
    """
    from roboadvise_cli.api import tune as api

    result = api.tune(load(config, assignments), out=None if no_plot else out)
    show(result, as_json, None if no_plot else api.picture_in(out, result.config))
