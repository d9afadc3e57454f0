"""`bounds`, which counts the asks that pin θ down, by the paper's lemmas and in truth."""

from typing import Annotated

import typer

import roboadvise_cli
from roboadvise_cli.studies.flags import AsJson, Assignments, ConfigFile, load, show


def bounds(
    config: ConfigFile,
    assignments: Assignments = None,
    delta: Annotated[float, typer.Option(metavar="D", help="δ, the chance of failure allowed.")] = 0.05,
    epsilon: Annotated[
        float, typer.Option(metavar="E", help="ε, the theorems' tolerance in total reward.")
    ] = 0.01,
    as_json: AsJson = False,
) -> None:
    """Count the asks that pin θ down: the paper's bounds, and the true number.

    \b
    Example:
      roboadvise bounds configs/baseline.yaml --delta 0.05
    """
    show(roboadvise_cli.bounds(load(config, assignments), delta=delta, epsilon=epsilon), as_json)
