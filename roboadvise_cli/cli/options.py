"""Arguments and flags that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from roboadvise_cli.config.schema import Config


class Units(StrEnum):
    PERCENT = "percent"
    FRACTION = "fraction"


ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML config.")]
ConfigFiles = Annotated[list[Path], typer.Argument(metavar="CONFIG", help="YAML configs.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting by its dotted key. May be repeated."),
]
ResultsOut = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where results folders go.")]
StudyOut = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where the table and the plot go.")]
NoPlot = Annotated[bool, typer.Option("--no-plot", help="Draw no figure.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]
UnitsFlag = Annotated[
    Units | None, typer.Option("--units", help="Of numbers written without a percent sign.")
]
Encoding = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help="The file's encoding, such as cp1251.")
]
SheetName = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook.")]


def load(path: Path, assignments: list[str] | None) -> "Config":
    from roboadvise_cli.config.load import parse_assignments
    from roboadvise_cli.runs.loading import load_config

    return load_config(path, parse_assignments(assignments or ()))


class Kind(StrEnum):
    PRICES = "prices"
    RETURNS = "returns"
    LOG_RETURNS = "log-returns"
    CUMULATIVE = "cumulative"


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class Decimal(StrEnum):
    POINT = "point"
    COMMA = "comma"


MarketFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="Prices or returns: text, a workbook, or a zip of one.")
]
Column = Annotated[
    str | None, typer.Option("--column", metavar="NAME", help="The market's column, by heading or number.")
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="NAME", help="A column, by heading or number. Repeat it for several assets."
    ),
]
Since = Annotated[str | None, typer.Option("--since", metavar="YYYY-MM", help="The first month of returns.")]
Until = Annotated[str | None, typer.Option("--until", metavar="YYYY-MM", help="The last month of returns.")]
KindFlag = Annotated[Kind | None, typer.Option("--kind", help="What the column holds.")]
OrderFlag = Annotated[
    DateOrder | None, typer.Option("--date-order", help="The order of day, month and year.")
]
DecimalFlag = Annotated[Decimal | None, typer.Option("--decimal", help="The decimal mark.")]
