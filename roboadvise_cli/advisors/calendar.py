"""Ask at a fixed interval, as `periodic` does, and remember every answer, as `adaptive` does."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Description, Informed
from roboadvise_cli.advisors.forecast import assess
from roboadvise_cli.advisors.memory import Filter, new_filter
from roboadvise_cli.advisors.policy import Decisions, Explanation, Schedule, first_reason, new_schedule
from roboadvise_cli.model.events import Event, Events
from roboadvise_cli.model.problem import Problem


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

    def explain(self, log: Events, state: int, found: Decisions) -> Explanation:
        reasons = {
            "We have no answer from you yet": np.diff(log.answers.starts) == 0,
            "Your regular review is due": found.wait == 0,
        }
        return assess(
            self.believed, log, state, first_reason(reasons, "This suits you best by all your answers")
        )


DESCRIPTION = Description(
    "calendar", "Calendar", Calendar, look={"color": "#0097a7", "linestyle": "-.", "marker": "v"}
)
