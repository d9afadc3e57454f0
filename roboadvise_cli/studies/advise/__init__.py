"""`advise`, which says what the advisor would do for each client within the rules
of advice.
"""

import sys
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from roboadvise_cli.studies.flags import (
    LOG_FLAGS,
    AccountsFile,
    Assignments,
    ConfigFile,
    Cost,
    Held,
    Log,
    load,
    taking,
)

State = Annotated[str | None, typer.Option(metavar="NAME", help="The market's state now.")]
Month = Annotated[
    str | None, typer.Option(metavar="YYYY-MM", help="The month now (default: the latest in the files).")
]
Budget = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="The most clients to contact in a month.")
]
Tolerance = Annotated[
    str, typer.Option(metavar="SHARE", help="How far advice may lie from her latest answer.")
]
Band = Annotated[
    str, typer.Option(metavar="SHARE", help="The smallest trade, where the accounts have `held`.")
]
AdvisorName = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The rule (default: the first that the config chooses, or adaptive)."),
]
Period = Annotated[
    int, typer.Option(min=0, metavar="N", help="For adaptive: periods of the horizon already gone.")
]


@taking(LOG_FLAGS)
def advise(
    config: ConfigFile,
    choices: Log,
    state: State = None,
    date: Month = None,
    accounts: AccountsFile = None,
    cost: Cost = None,
    budget: Budget = None,
    tolerance: Tolerance = "15%",
    band: Band = "3%",
    held: Held = None,
    explain: Annotated[
        str | None,
        typer.Option(metavar="CLIENT", help="Show one client's history, and why she gets her advice."),
    ] = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The CSV to write (default: standard output; a terminal gets a summary)."
        ),
    ] = None,
    advisor: AdvisorName = None,
    period: Period = 0,
    **reading: Any,
) -> None:
    """Say for each client in a log whether to ask her, review her, or what to hold.

    \b
    Example:
      roboadvise advise configs/examples/firm.yaml docs/samples/made_up_events.csv --accounts docs/samples/made_up_accounts.csv --cost 30 --budget 25 --out calls.csv
    """  # noqa: E501 (one line, so that it can be pasted)
    loaded = load(config, assignments)

    from roboadvise_cli.studies.advise.result import advice_text
    from roboadvise_cli.studies.advise.study import Question, advice_table
    from roboadvise_cli.support.csv_writer import csv_pieces

    market, column = reading.pop("market"), reading.pop("column")
    question = Question(
        state, market, date, advisor, tolerance, period, column, accounts, cost, budget, band, held
    )
    table, explanation = advice_table(loaded, choices, question, out, cast(Any, reading), explain)
    if explanation:
        print(explanation)
    elif sys.stdout.isatty():
        print(advice_text(table, saved=out is not None))
    elif out is None:
        sys.stdout.writelines(map(bytes.decode, csv_pieces(table)))
    if out is not None:
        print(f"Wrote advice for {len(table):,} clients to {out}")
