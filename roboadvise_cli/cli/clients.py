"""`fit` and `advise`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from roboadvise_cli.cli.options import (
    AsJson,
    Assignments,
    Column,
    ConfigFile,
    Encoding,
    NoPlot,
    OrderFlag,
    SheetName,
    UnitsFlag,
    load,
)
from roboadvise_cli.cli.output import show

Log = Annotated[
    Path, typer.Argument(metavar="CHOICES", help="A table of client, date, state, and weight or portfolio.")
]
Market = Annotated[
    Path | None, typer.Option("--market", metavar="FILE", help="Prices, to tell the state of each month.")
]
ClientColumn = Annotated[
    str | None, typer.Option("--client", metavar="NAME", help="The column of clients' ids.")
]
WhenColumn = Annotated[str | None, typer.Option("--when", metavar="NAME", help="The column of dates.")]
AnswerColumns = Annotated[
    list[str] | None,
    typer.Option(
        "--answer", metavar="NAME", help="The column of answers. For waves, repeat it or give a glob."
    ),
]
SkipBadRows = Annotated[bool, typer.Option("--skip-bad-rows", help="List bad rows and go on without them.")]


def fit(
    config: ConfigFile,
    choices: Log,
    market: Market = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(metavar="CONFIG", help="The config to write (default: NAME_fitted.yaml).")
    ] = None,
    no_plot: NoPlot = False,
    as_json: AsJson = False,
    column: Column = None,
    client: ClientColumn = None,
    when: WhenColumn = None,
    answer: AnswerColumns = None,
    skip_bad_rows: SkipBadRows = False,
    units: UnitsFlag = None,
    date_order: OrderFlag = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
) -> None:
    """Fit the investor to a log of clients' choices.

    \b
    Example:
      roboadvise fit market.yaml choices.csv --market prices.csv --out firm.yaml
    """
    loaded = load(config, assignments)
    from roboadvise_cli.api import fit as api

    out = out or Path(f"{loaded.name}_fitted.yaml")
    result = api.fit(
        loaded,
        choices,
        market=market,
        column=column,
        out=out,
        plot=not no_plot,
        client=client,
        when=when,
        answer=answer,
        skip_bad_rows=skip_bad_rows,
        units=units,
        date_order=date_order,
        encoding=encoding,
        sheet=sheet,
    )
    show(result, as_json, out, None if no_plot else api.picture_beside(out))


def advise(
    config: ConfigFile,
    choices: Log,
    state: Annotated[str | None, typer.Option(metavar="NAME", help="The market's state now.")] = None,
    market: Market = None,
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="The month now (default: the latest in the files).")
    ] = None,
    tolerance: Annotated[
        str, typer.Option(metavar="SHARE", help="How far advice may lie outside her own answers.")
    ] = "15%",
    assignments: Assignments = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The CSV to write (default: standard output; a terminal gets a summary)."
        ),
    ] = None,
    advisor: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The rule (default: the config's first model that can advise)."),
    ] = None,
    period: Annotated[
        int, typer.Option(min=0, metavar="N", help="For adaptive: periods of the horizon already gone.")
    ] = 0,
    column: Column = None,
    client: ClientColumn = None,
    when: WhenColumn = None,
    answer: AnswerColumns = None,
    skip_bad_rows: SkipBadRows = False,
    units: UnitsFlag = None,
    date_order: OrderFlag = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
) -> None:
    """For each client in a log: ask her, review her, or what to hold.

    \b
    Example:
      roboadvise advise firm.yaml choices.csv --market prices.csv --out advice.csv
    """
    loaded = load(config, assignments)
    from roboadvise_cli.api.advise import Question, advice_table
    from roboadvise_cli.results.advice_text import advice_text
    from roboadvise_cli.support.coded_table import coded_csv

    question = Question(state, market, date, advisor, tolerance, period, column)
    table = advice_table(
        loaded,
        choices,
        question,
        out,
        {
            "client": client,
            "when": when,
            "answer": answer,
            "skip_bad_rows": skip_bad_rows,
            "units": units,
            "date_order": date_order,
            "encoding": encoding,
            "sheet": sheet,
        },
    )
    if out is not None:
        print(f"Wrote advice for {len(table['client'].codes):,} clients to {out}")
    elif sys.stdout.isatty():
        print(advice_text(table))
    else:
        sys.stdout.writelines(map(bytes.decode, coded_csv(table)))
