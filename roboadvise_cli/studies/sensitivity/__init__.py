"""`sensitivity`, which finds the best interval when the inputs are uncertain.

`draws` samples the inputs, `values` values each option on each draw, and `analysis` sums that up.
"""

from pathlib import Path
from typing import Annotated

import typer

from roboadvise_cli.studies.flags import (
    AsJson,
    Assignments,
    ConfigFile,
    NoPlot,
    Scheduler,
    StudyOut,
    ThreadCount,
    Workers,
    load,
    show,
)


def sensitivity(
    config: ConfigFile,
    draws: Annotated[int, typer.Option(metavar="N", help="How many times to draw the inputs.")] = 1024,
    assignments: Assignments = None,
    out: StudyOut = Path("results"),
    no_plot: NoPlot = False,
    as_json: AsJson = False,
    threads: ThreadCount = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Tell what each uncertain input does to regret, and to the best interval.

    \b
    Example:
      roboadvise sensitivity configs/uncertain.yaml --set models=periodic --draws 128
    """
    loaded = load(config, assignments)
    from roboadvise_cli.studies.sensitivity import study

    result = study.sensitivity(
        loaded, draws=draws, out=out, plot=not no_plot, threads=threads, workers=workers, scheduler=scheduler
    )
    show(result, as_json, *study.files_for(loaded, out, not no_plot))
