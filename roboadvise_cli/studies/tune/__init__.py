"""`tune`, which finds how often to ask.

`intervals` tunes the fixed schedules, and `counts` tunes Algorithm 1.
"""

from pathlib import Path
from typing import Annotated

import typer

from roboadvise_cli.studies.flags import (
    AsJson,
    Assignments,
    ConfigFile,
    NoPlot,
    ThreadCount,
    load,
    show,
)


def tune(
    config: ConfigFile,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the result and its plot go (default: results).")
    ] = None,
    no_plot: NoPlot = False,
    as_json: AsJson = False,
    threads: ThreadCount = None,
) -> None:
    """Find how often to ask, and what that saves against never asking.

    \b
    Example:
      roboadvise tune configs/baseline.yaml --set investor.shared=true --set investor.change=0.3%
    """
    loaded, out = load(config, assignments), out or (None if no_plot else Path("results"))
    from roboadvise_cli.results.record import files_in
    from roboadvise_cli.studies.tune import study

    result = study.tune(loaded, out=out, plot=not no_plot, threads=threads)
    show(result, as_json, *files_in(out, f"{loaded.name}_tune", not no_plot, table=False))
