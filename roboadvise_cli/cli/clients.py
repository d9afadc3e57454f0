"""`advise`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from roboadvise_cli.cli.options import (
    Assignments,
    ConfigFile,
    Encoding,
    SheetName,
    UnitsFlag,
    load_point,
)
from roboadvise_cli.cli.output import tell
from roboadvise_cli.errors import InputError, quoted, suggest, warn


class Rule(StrEnum):
    ROBO_ADVISOR = "robo_advisor"
    ADAPTIVE = "adaptive"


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
        Rule | None, typer.Option(help="The rule (default: the first of these in the config's models).")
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
      roboadvise advise market.yaml choices.csv --state low --out advice.csv
    """
    settings = load_point(config, assignments)
    from roboadvise_cli.data import advice
    from roboadvise_cli.data.choice_cells import find_name
    from roboadvise_cli.data.choices import read_choices
    from roboadvise_cli.files import check_output_file, write_keeping_old
    from roboadvise_cli.model.problem import build_problem, warn_of_shared_choices
    from roboadvise_cli.tabular import to_csv

    problem, names = build_problem(settings), settings.market.names
    if (now := find_name(state, names)) is None:
        raise InputError(f"--state: {config} has no state {quoted(state)}; {suggest(state, names)}")
    if period >= problem.horizon.periods:
        raise InputError(
            f"--period counts from 0, so it must be below the horizon of {problem.horizon.periods:,} periods"
        )
    if out is not None:
        if out.suffix.lower() in (".xlsx", ".xls"):
            raise InputError(f"{out}: the advice is written as CSV; give a name that ends in .csv")
        check_output_file(out, choices, config)
    rules = [name for name in settings.models if name in list(Rule)]
    rule = advisor or (rules or [Rule.ROBO_ADVISOR])[0]
    log = read_choices(
        choices,
        names,
        problem.shelf.names,
        units=units,
        encoding=encoding,
        sheet_name=sheet,
        skip_bad_rows=skip_bad_rows,
    )
    tell(f"{log.understood} Advising by {rule}.")
    if advisor is None and len(rules) != 1:
        warn(
            f"the config's models name {'both' if rules else 'neither'} of robo_advisor and adaptive; "
            "choose with --advisor"
        )
    warn_of_shared_choices(problem, settings.source)
    content = to_csv(advice.advise(problem, log, now, rule, period))
    if out is None:
        sys.stdout.write(content.decode())
    else:
        write_keeping_old(out, content)
        print(f"Wrote advice for {len(log.clients):,} clients to {out}")
