"""`compare`, which tells whether one advisor is better than another.

`entries` says what is compared, and `study` compares it.
"""

from pathlib import Path
from typing import Annotated

import typer

import roboadvise_cli
from roboadvise_cli.studies.flags import (
    AsJson,
    Assignments,
    ConfigFiles,
    NoPlot,
    ThreadCount,
    load,
    show,
)


def compare(
    configs: ConfigFiles,
    against: Annotated[
        str | None, typer.Option(metavar="LABEL", help="The reference (default: the best).")
    ] = None,
    by_point: Annotated[
        bool, typer.Option("--by-point", help="At each point of a sweep, compare the models with each other.")
    ] = False,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the table and its figure here.")
    ] = None,
    no_plot: NoPlot = False,
    as_json: AsJson = False,
    threads: ThreadCount = None,
) -> None:
    """Tell which of several models, points or configs is better.

    \b
    Example:
      roboadvise compare configs/baseline.yaml --set models=robo_advisor,adaptive
    """
    loaded = [load(path, assignments) for path in configs]
    from roboadvise_cli.results.record import files_in

    result = roboadvise_cli.compare(
        *loaded, against=against, by_point=by_point, out=out, plot=not no_plot, threads=threads
    )
    show(result, as_json, *files_in(out, f"{loaded[0].name}_compare", not no_plot))
