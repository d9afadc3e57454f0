"""`advise`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from roboadvise_cli.cli.options import (
    Assignments,
    ConfigFile,
    Encoding,
    SheetName,
    UnitsFlag,
    load,
)
from roboadvise_cli.support.tabular import to_csv


def advise(
    config: ConfigFile,
    choices: Annotated[
        Path, typer.Argument(metavar="CHOICES", help="A table of client, state, and weight or portfolio.")
    ],
    state: Annotated[str, typer.Option(metavar="NAME", help="The market's state now.")],
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The CSV to write (default: standard output).")
    ] = None,
    advisor: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The rule (default: the config's first model that can advise)."),
    ] = None,
    period: Annotated[
        int, typer.Option(min=0, metavar="N", help="For adaptive: periods of the horizon already gone.")
    ] = 0,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="List bad rows and go on without them.")
    ] = False,
    units: UnitsFlag = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
) -> None:
    """From a log of clients' choices: each one's θ, and whether to ask her or what to hold.

    \b
    Example:
      roboadvise advise market.yaml choices.csv --state low --advisor adaptive --out advice.csv
    """
    from roboadvise_cli.api.advise import advice_table
    from roboadvise_cli.runs.loading import one_point

    table = advice_table(
        one_point(load(config, assignments)),
        choices,
        state,
        advisor,
        period,
        out,
        units=units,
        encoding=encoding,
        sheet_name=sheet,
        skip_bad_rows=skip_bad_rows,
    )
    if out is None:
        sys.stdout.write(to_csv(table).decode())
    else:
        print(f"Wrote advice for {len(table['client']):,} clients to {out}")
