"""What the studies' commands share: their flags, loading a config, and showing a result."""

import inspect
import json
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, cast

import typer

from roboadvise_cli.support.doubts import takes_accept
from roboadvise_cli.support.progress import tell

if TYPE_CHECKING:
    from roboadvise_cli.config.schema import Config

ALARM_STATUS = 3

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML config.")]
ConfigFiles = Annotated[list[Path], typer.Argument(metavar="CONFIG", help="YAML configs.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting, as in C=2. May be repeated."),
]
ResultsOut = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where results folders go.")]
StudyOut = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for what is saved.")]
NoPlot = Annotated[bool, typer.Option("--no-plot", help="Draw no figure.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]
MarketFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="Prices or returns: text, a workbook, or a zip of one.")
]
Log = Annotated[
    Path, typer.Argument(metavar="CHOICES", help="A table of client, date, state, and weight or portfolio.")
]
AccountsFile = Annotated[
    Path | None, typer.Option("--accounts", metavar="FILE", help="A table of client and balance.")
]
Cost = Annotated[
    str | None,
    typer.Option("--cost", metavar="MONEY", help="Of one request (default: κ times the mean balance)."),
]
Held = Annotated[
    str | None, typer.Option("--held", metavar="NAME", help="The accounts' column with what she holds now.")
]
_WHERE = "Keep only such rows, and their clients in both tables. It takes != and commas, and repeats."
ThreadCount = Annotated[
    int | None,
    typer.Option(
        "--threads", min=1, max=1024, metavar="N", help="Threads in each process (default: all cores)."
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        "--workers", min=1, max=1024, metavar="N", help="Start a local Dask cluster of N processes."
    ),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Join a running Dask scheduler.")
]
Command = TypeVar("Command", bound=Callable[..., None])


class Units(StrEnum):
    PERCENT = "percent"
    FRACTION = "fraction"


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


def _flag(name: str, kind: Any, metavar: str | None, text: str) -> inspect.Parameter:
    option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
    default, kind = (False, kind) if kind is bool else (None, kind | None)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


_TABLE_FLAGS = (
    _flag("units", Units, None, "Of numbers written without a percent sign."),
    _flag("date_order", DateOrder, None, "The order of day, month and year."),
    _flag("encoding", str, "NAME", "The file's encoding, such as cp1251."),
    _flag("sheet", str, "NAME", "The sheet of a workbook."),
)
MARKET_FLAGS = (
    _flag("column", list[str], "NAME", "A column, by heading or number. Repeat it for several assets."),
    _flag("since", str, "YYYY-MM", "The first month of returns."),
    _flag("until", str, "YYYY-MM", "The last month of returns."),
    _flag("kind", Kind, None, "What the column holds."),
    _flag("decimal", Decimal, None, "The decimal mark."),
    *_TABLE_FLAGS,
)
LOG_FLAGS = (
    _flag("market", Path, "FILE", "Prices, to tell the state of each month."),
    _flag("column", str, "NAME", "The market's column, by heading or number."),
    _flag("client", str, "NAME", "The column of clients' ids."),
    _flag("when", str, "NAME", "The column of dates."),
    _flag("answer", list[str], "NAME", "The column of answers. For waves, repeat it or give a glob."),
    _flag("source", str, "NAME", "The column that says who started each row: firm or client."),
    _flag("where", list[str], "COLUMN=VALUE", _WHERE),
    _flag("skip_bad_rows", bool, None, "List bad rows and go on without them."),
    *_TABLE_FLAGS,
)


def taking(flags: tuple[inspect.Parameter, ...]) -> Callable[[Command], Command]:
    """Give a command these flags for reading its table. They arrive in its `**reading`."""

    def with_flags(command: Any) -> Any:
        *own, _ = inspect.signature(command).parameters.values()
        command.__signature__ = inspect.Signature([*own, *flags])
        command.__annotations__ = {one.name: one.annotation for one in (*own, *flags)}
        return command

    return with_flags


def with_accept(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command with the flag `--accept`."""
    signature = inspect.signature(command)
    flag = _flag("accept", list[str], "CHECK", "Go on although this check doubts the input. May be repeated.")
    extended: Any = takes_accept(command)
    extended.__signature__ = signature.replace(parameters=[*signature.parameters.values(), flag])
    extended.__annotations__ = command.__annotations__ | {flag.name: flag.annotation}
    return cast(Callable[..., None], extended)


def load(path: Path, assignments: list[str] | None) -> "Config":
    from roboadvise_cli.config.load import parse_assignments
    from roboadvise_cli.runs.loading import load_config

    return load_config(path, parse_assignments(assignments or ()))


def show(result: Any, as_json: bool, *written: Path) -> None:
    """Print a study's result, and name the files that it wrote."""
    print(json.dumps(result.facts, indent=2, ensure_ascii=False) if as_json else result)
    if files := ", ".join(map(str, written)):
        (tell if as_json else print)(f"Wrote {files}")
