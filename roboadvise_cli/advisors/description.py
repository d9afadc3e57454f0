"""What an advisor is: its description, and what the engines and `advise` need of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Flags, Floats, Ints, Texts

INDEX = np.int16  # of states, answers and actions; `limits` keeps each within it


class Shown(NamedTuple):
    """What an advisor is handed. The first two are (periods, trials)."""

    states: Ints
    # The index in Θ that she would act on if asked. An advisor may read an entry only in a period in which it
    # asks, and may use only the portfolio that it stands for.
    answers: Ints
    seeds: Ints  # (trials,): for its own random numbers


class Advisor(Protocol):
    menu: Choices  # the portfolios that its actions index

    def play(self, shown: Shown, actions: Ints) -> None:
        """Fill `actions`, of shape (periods, trials), with ASK or an index into `menu`."""


def lanes_for(cells: int) -> int:
    """How many trials to play side by side, if each needs so many numbers of scratch space."""
    return min(max(2**18 // cells, 1), 256)


class Expected(NamedTuple):
    rewards: Floats  # (periods,), before discounting
    asks: float


class Histories(NamedTuple):
    """Clients' answers, each one's oldest first. Client i has the rows `starts[i]:starts[i + 1]`."""

    starts: Ints
    client: Ints
    state: Ints
    answer: Ints  # an index into Θ
    age: Floats  # in periods

    def only(self, rows: Flags) -> "Histories":
        starts = np.r_[0, np.cumsum(rows)][self.starts]
        return Histories(starts, self.client[rows], self.state[rows], self.answer[rows], self.age[rows])

    def latest(self, column: Any, otherwise: float) -> Any:
        """For each client, the column's entry for her last answer."""
        return np.where(np.diff(self.starts) > 0, np.r_[otherwise, column][self.starts[1:]], otherwise)


class Decisions(NamedTuple):
    """One entry a client. Not a number where there is no value."""

    wait: Floats  # periods until she is asked, if the state lasts: 0 for now, and infinite for never
    menu: Choices
    held: Ints  # what to hold until then: an index into the menu
    theta: Floats
    reason: Texts
    columns: dict[str, Floats]  # the advisor's own


def first_reason(reasons: dict[str, Flags], otherwise: str) -> Texts:
    """For each client, the first of these that holds."""
    numbers = np.select(list(reasons.values()), list(range(len(reasons))), len(reasons))
    return np.asarray(np.array([*reasons, otherwise], dtype=object)[numbers])


@dataclass(frozen=True)
class Description:
    name: str
    label: str
    build: Callable[[Problem], Advisor]
    look: Mapping[str, Any] = field(default_factory=dict)  # matplotlib's colour, dashes and marker
    exact: Callable[[Problem], Expected] | None = None  # may still raise `NoExactValueError`
    advise: Callable[[Problem, Histories, int, int], Decisions] | None = None  # in a state and a period
    check: Callable[[Problem], None] | None = None  # raises `SettingError` where it cannot play
    reads: tuple[str, ...] | None = None  # the keys of `advisor` that it uses; all of them unless given
    informed: bool = False  # it uses the prior and a law of her mistakes
    by_calendar: bool = False  # its advice depends on dates even if she never changes
    own: Any = None  # a user's `OwnCode`
    clairvoyant: bool = False  # it is handed her true θ in place of her answers
