"""What `forecast` finds. Sums are money a year for the whole book, unless they say otherwise."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field, computed_field

from roboadvise_cli.results.result import LoadedConfig, Result, Table

Verdict = Literal["go", "try", "stop"]


@dataclass(frozen=True)
class PolicyCost:
    cost: float
    misfit: float
    requests: float
    old_answers: float | None  # the share of clients whose answer is over three years old at the end


@dataclass(frozen=True)
class Saving:
    """What the advice saves against the present review."""

    cash: float  # on requests
    estimate: float  # the cash, and the clients' gain as far as the log confirms it
    low: float
    high: float
    model: float  # the model's own opinion of the whole


@dataclass(frozen=True)
class Review:
    every: int
    from_log: bool  # or else the config gave it


@dataclass(frozen=True)
class Evidence:
    """What the log shows, out of time, of the clients' gain from holding the advice. The range is 90%."""

    first_month: str
    answers: int
    gain: float
    low: float
    high: float
    alarms: list[str]


@dataclass(frozen=True)
class FirstMonth:
    """The calls, and the trades of the first day. These sums are paid once."""

    requests: int
    moved: int  # clients
    bought: float
    sold: float


@dataclass(frozen=True)
class AskedAgain:
    """The shares who are asked again within a year, after an answer safer or bolder than her one before."""

    cautious: float
    bold: float


class Findings(Result):
    """All that a forecast holds."""

    config: LoadedConfig
    saving: Saving
    review: Review
    evidence: Evidence | None  # none if the log is too short to check
    policies: dict[str, PolicyCost]
    start: FirstMonth | None
    asked_again: AskedAgain | None
    advisor: str
    first_month: str = Field(serialization_alias="from")
    months: int
    clients: int
    balance: float | None  # of the whole book, unless that is one client's
    cost: float  # of one request
    budget: int | None
    currency: str
    by_month: Table
    rates: list[dict[str, float]] = Field(
        default=[]
    )  # in older records: the model's saving at other rates of change

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Verdict:
        """Return whether to go ahead, to try the calls on part of the book, or to stop."""
        saving, evidence = self.saving, self.evidence
        if saving.model <= 0 or (evidence and saving.cash + evidence.high <= 0 and not evidence.alarms):
            return "stop"
        return "go" if evidence and not evidence.alarms and saving.low > 0 else "try"
