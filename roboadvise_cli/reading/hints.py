"""The flags that settle what a market file leaves open."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypedDict

from roboadvise_cli.reading.dates import ORDERS, parse_month
from roboadvise_cli.reading.numbers import MARKS, UNITS
from roboadvise_cli.support.errors import check_choice

KINDS = ("prices", "returns", "log-returns", "cumulative")


class ReadingOptions(TypedDict, total=False):
    """Holds `Hints` but for the column, as keyword arguments."""

    kind: str | None
    units: str | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    since: str | None
    until: str | None


Columns = str | Sequence[str] | None


def column_names(given: Columns) -> list[str]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [str(name) for name in (given if several else [given]) if name is not None]  # type: ignore[union-attr]


@dataclass(frozen=True)
class Hints:
    column: str | None = None
    kind: str | None = None
    units: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    since: str | None = None
    until: str | None = None

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, KINDS)
        check_choice("units", self.units, UNITS)
        check_choice("date_order", self.date_order, ORDERS)
        check_choice("decimal", self.decimal, MARKS)

    @property
    def span(self) -> tuple[int, int]:
        since = parse_month(self.since, "--since") if self.since else 0
        return since, parse_month(self.until, "--until") if self.until else 10**6
