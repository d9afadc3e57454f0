"""`tune`: how often to ask. `intervals` tunes the fixed schedules, and `counts` tunes Algorithm 1."""

from pathlib import Path
from typing import Annotated

import typer

import roboadvise_cli as roboadvise_cli
from roboadvise_cli.studies.flags import AsJson, Assignments, ConfigFile, NoPlot, load, show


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
    from roboadvise_cli.studies.tune import study

    result = study.tune(load(config, assignments), out=None if no_plot else out)
    show(result, as_json, None if no_plot else study.picture_in(out, result.config))
