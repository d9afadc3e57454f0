"""`validate`, which checks the model on a firm's own log, out of time."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

from roboadvise_cli.studies.flags import (
    ALARM_STATUS,
    LOG_FLAGS,
    AccountsFile,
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
def validate(
    config: ConfigFile,
    choices: Log,
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="YYYY-MM",
            help="The first month to score (default: after the fitted log, or else its last third).",
        ),
    ] = None,
    accounts: AccountsFile = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Also check each group in this column of either table."),
    ] = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A CSV of each prediction. The record and the figure go beside it."
        ),
    ] = None,
    fail_on_alarm: Annotated[
        bool, typer.Option("--fail-on-alarm", help="Exit with status 3 if there is an alarm.")
    ] = False,
    no_plot: NoPlot = False,
    as_json: AsJson = False,
    **reading: Any,
) -> None:
    """Check that the model holds on your own log, and that it still does.

    \b
    Example:
      roboadvise validate configs/examples/firm.yaml docs/samples/made_up_events.csv
    """
    loaded = load(config, assignments)
    from roboadvise_cli.results.record import files_in
    from roboadvise_cli.studies.validate import study

    market, column = reading.pop("market"), reading.pop("column")
    if out is None:
        files = files_in("results", f"{loaded.name}_validate", not no_plot, table=False)
    else:
        files = study.files_at(out, not no_plot, config, choices, market, accounts)
    result = study.validation(loaded, choices, start, accounts, by, market, column, files, cast(Any, reading))
    show(result, as_json, *files)
    if fail_on_alarm and result.alarms:
        raise typer.Exit(ALARM_STATUS)
