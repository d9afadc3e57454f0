"""A log of clients' choices, as clean columns."""

from dataclasses import dataclass, replace

from roboadvise_cli.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class ChoiceLog:
    name: str
    clients: list[str]  # in order of first appearance
    client: Ints  # this and the next five have an entry for each answer
    state: Ints
    choice: Floats  # her weight, the number of a portfolio in the catalogue, or a row of holdings
    month: Ints  # -1 where there is none
    second: Ints  # into that month, counted from its day 0
    line: Ints
    unclear_dates: str | None  # why no row has a month, though the log has dates
    understood: str

    @property
    def moments(self) -> Ints:
        """Each answer's client and time as one number, which sorts far faster than three."""
        return (self.client << 38) + ((self.month + 1) << 22) + self.second

    def rows(self, kept: Ints | Flags) -> "ChoiceLog":
        names = ("client", "state", "choice", "month", "second", "line")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})
