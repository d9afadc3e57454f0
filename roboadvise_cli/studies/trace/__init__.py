"""`trace`, which follows one trial of a run period by period."""

from pathlib import Path
from typing import Annotated

import typer

import roboadvise_cli
from roboadvise_cli.studies.flags import (
    Assignments,
    ConfigFile,
    NoPlot,
    StudyOut,
    load,
    show,
)


def trace(
    config: ConfigFile,
    trial: Annotated[int, typer.Option(min=0, metavar="N", help="The trial, counted from 0.")] = 0,
    assignments: Assignments = None,
    out: StudyOut = Path("results"),
    no_plot: NoPlot = False,
) -> None:
    """Follow one investor through one trial.

    \b
    Example:
      roboadvise trace configs/baseline.yaml --trial 7
    """
    loaded = load(config, assignments)
    from roboadvise_cli.results.record import files_in

    result = roboadvise_cli.trace(loaded, trial=trial, out=out, plot=not no_plot)
    show(result, False, *files_in(out, f"{loaded.name}_trace", not no_plot))
