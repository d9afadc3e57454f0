"""This module defines `calendar`, which asks at a fixed interval and weighs every answer with the Bayes
filter.
"""

from dataclasses import dataclass
from typing import NamedTuple

from roboadvise_cli.advisors.assessment import assess
from roboadvise_cli.advisors.description import Description, Informed
from roboadvise_cli.advisors.memory import Filter, new_filter
from roboadvise_cli.advisors.policy import Assessment, Decisions, Schedule, first_reason, new_schedule
from roboadvise_cli.model.events import Event, Histories
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Flags
from roboadvise_cli.support.tabular import Coded


class ScheduledFilter(NamedTuple):
    schedule: Schedule
    memory: Filter

    def start(self, client: int, seed: int) -> None:
        self.schedule.start(client, seed)
        self.memory.start(client, seed)

    def next_ask(self, client: int, state: int, period: float) -> float:
        return self.schedule.next_ask(client, state, period)

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return self.memory.hold(client, state, period)

    def age_by(self, client: int, periods: float) -> None:
        self.schedule.age_by(client, periods)
        self.memory.age_by(client, periods)

    def hear(self, client: int, event: Event) -> None:
        self.schedule.hear(client, event)
        self.memory.hear(client, event)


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

    def policy(self, clients: int, answers: int) -> ScheduledFilter:
        return scheduled_filter(self.believed, self.every, clients)

    def assess(self, histories: Histories, state: int, found: Decisions, intervals: bool) -> Assessment:
        return assess(self.believed, histories, state, intervals)

    def reasons(self, histories: Histories, state: int, asks: Flags) -> Coded:
        is_new = histories.latest(histories.answered) < 0
        reasons = {"We have no answer from you yet": is_new, "Your regular review is due": asks}
        return first_reason(reasons, "This suits you best by all your answers")


DESCRIPTION = Description(
    "calendar", "Calendar", Calendar, look={"color": "#0097a7", "linestyle": "-.", "marker": "v"}
)
