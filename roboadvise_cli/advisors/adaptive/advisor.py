"""Choosing between the two ways of deciding when to ask, and putting a decision into words."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roboadvise_cli.advisors.adaptive.myopic_policy import Myopic
from roboadvise_cli.advisors.adaptive.planned_policy import Planned
from roboadvise_cli.advisors.description import Description, Informed
from roboadvise_cli.advisors.forecast import assess
from roboadvise_cli.advisors.history import Decisions, Explanation, Histories, first_reason
from roboadvise_cli.advisors.policy import Policy

_STALE = 0.05  # with this chance that she has changed since, an answer's age is named as the reason


@dataclass(frozen=True, eq=False)
class Adaptive(Informed):
    max_gap: int | None

    @property
    def memory(self) -> int:
        return self.problem.population.size

    @property
    def uses_dates(self) -> bool:
        return bool(self.believed.change or self.max_gap)

    @cached_property
    def _method(self) -> Myopic | Planned:
        believed = self.believed
        planned = believed.change or believed.population.shared or believed.inertia
        return (Planned if planned else Myopic)(believed, self.max_gap)

    def policy(self, clients: int, answers: int) -> Policy:
        return self._method.policy(clients, answers)

    def explain(self, log: Histories, state: int, found: Decisions) -> Explanation:
        group, now = self.problem.population.group, found.wait == 0
        used = log.only(group[log.state] == group[state])
        age = used.latest(used.age, np.inf)
        reasons = {
            "We have no answer of yours to go on": now & np.isinf(age),
            "Your regular review is due": now & (log.latest(log.age, 0) >= (self.max_gap or np.inf)),
            "Your last answer is too old to rely on": now & ((1 - self.believed.change) ** age < 1 - _STALE),
            "One more answer would help us find what suits you": now,
            "Another answer would not be worth your time": np.isinf(age),
        }
        theta, columns = assess(self.believed, log, state)
        return Explanation(theta, first_reason(reasons, "Your answers tell us enough for now"), columns)


DESCRIPTION = Description(
    "adaptive",
    "Adaptive",
    Adaptive,
    look={"color": "#e08214", "linestyle": "-", "marker": "^", "markersize": 7},
)
