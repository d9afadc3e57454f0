"""`fit`, which fits the investor to a log of choices. `study` has the steps."""

from pathlib import Path
from typing import Annotated, Any

import typer

from roboadvise_cli.studies.flags import (
    LOG_FLAGS,
    AsJson,
    Assignments,
    ConfigFile,
    Log,
    NoPlot,
    load,
    show,
    taking,
)


@taking(LOG_FLAGS)
def fit(
    config: ConfigFile,
    choices: Log,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(metavar="CONFIG", help="The config to write (default: NAME_fitted.yaml).")
    ] = None,
    no_plot: NoPlot = False,
    as_json: AsJson = False,
    **reading: Any,
) -> None:
    """Fit the investor to a log of clients' choices.

    \b
    Example:
      roboadvise fit configs/examples/firm.yaml docs/samples/made_up_events.csv --out refitted.yaml
    """
    loaded = load(config, assignments)

    from roboadvise_cli.results.record import files_beside
    from roboadvise_cli.studies.fit import study

    out = out or Path(f"{loaded.name}_fitted.yaml")
    result = study.fit(loaded, choices, out=out, plot=not no_plot, **reading)
    show(result, as_json, out, *files_beside(out, "fit", not no_plot))
