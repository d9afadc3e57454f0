"""`calendar`, which asks at a fixed interval and weighs every answer with the Bayes
filter.
"""

from dataclasses import dataclass
from typing import NamedTuple

from roboadvise_cli.advisors.assessment import assess
from roboadvise_cli.advisors.description import Description, Informed
from roboadvise_cli.advisors.memory import Filter, new_filter
from roboadvise_cli.advisors.policy import (
    Assessment,
    Decisions,
    Schedule,
    age_by,
    first_reason,
    hear,
    hold,
    new_schedule,
    next_ask,
    start,
)
from roboadvise_cli.model.events import Event, Histories
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Flags, Texts


class ScheduledFilter(NamedTuple):
    schedule: Schedule
    memory: Filter

    def start(self, client: int, seed: int) -> None:
        start(self.schedule, client, seed)
        start(self.memory, client, seed)

    def next_ask(self, client: int, state: int, period: float) -> float:
        return next_ask(self.schedule, client, state, period)

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return hold(self.memory, client, state, period)

    def age_by(self, client: int, periods: float) -> None:
        age_by(self.schedule, client, periods)
        age_by(self.memory, client, periods)

    def hear(self, client: int, event: Event) -> None:
        hear(self.schedule, client, event)
        hear(self.memory, client, event)


def scheduled_filter(believed: Problem, gap: int | None, clients: int) -> ScheduledFilter:
    return ScheduledFilter(new_schedule(gap, clients), new_filter(believed, clients))


@dataclass(frozen=True, eq=False)
class Calendar(Informed):
    every: int

    @property
    def memory(self) -> int:
        return self.problem.population.size

    @property
    def uses_dates(self) -> bool:
        return True

    def policy(self, clients: int) -> ScheduledFilter:
        return scheduled_filter(self.believed, self.every, clients)

    def assess(self, histories: Histories, state: int, found: Decisions, intervals: bool) -> Assessment:
        return assess(self.believed, histories, state, intervals)

    def reasons(self, histories: Histories, state: int, asks: Flags) -> Texts:
        is_new = histories.latest(histories.answered) < 0
        reasons = {"We have no answer from you yet": is_new, "Your regular review is due": asks}
        return first_reason(reasons, "This suits you best by all your answers")


DESCRIPTION = Description(
    "calendar", "Calendar", Calendar, look={"color": "#0097a7", "linestyle": "-.", "marker": "v"}
)
