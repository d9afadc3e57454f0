"""What `validate` finds. Errors and biases are in weight."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Interval:
    """An estimate, with the ends of its 95% interval. One client gives no interval."""

    estimate: float
    low: float | None
    high: float | None

    @property
    def sign(self) -> int:
        """Return 1 or −1 if the whole interval lies on that side of 0, and otherwise 0."""
        if self.low is None or self.high is None:
            return 0
        return (self.low > 0) - (self.high < 0)


@dataclass(frozen=True)
class AgeBand:
    """The moves and replies that were seen and expected, where her last answer was so many months old."""

    months: str
    answers: int
    expected_answers: float | None
    safer: int
    expected_safer: float
    riskier: int
    expected_riskier: float


@dataclass(frozen=True)
class PartScores:
    """The scores of a quarter, or of a group of clients."""

    label: str
    answers: int
    bias: float | None
    bias_std_error: float | None
    coverage: float | None
    response: float | None
    expected_response: float | None
    alarm: bool
    tested: bool  # it has enough answers, from more than one client
