"""Choosing between the two ways of deciding when to ask, and putting a decision into words."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roboadvise_cli.advisors.adaptive.myopic import Myopic
from roboadvise_cli.advisors.adaptive.planned_policy import Planned
from roboadvise_cli.advisors.description import Description, Informed
from roboadvise_cli.advisors.forecast import assess
from roboadvise_cli.advisors.policy import Decisions, Explanation, Policy, first_reason
from roboadvise_cli.model.behaviour import kept_over
from roboadvise_cli.model.events import Events
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.spacing import Spacing, spacing_of

_STALE = 0.05  # with this chance that she has changed since, an answer's age is named as the reason


@dataclass(frozen=True, eq=False)
class Adaptive(Informed):
    min_gap: int
    max_gap: int | None
    discount: float

    @cached_property
    def believed(self) -> Problem:
        problem = self.problem.as_assumed(self.assumed_mistakes, self.assumed_change, self.assumed_prior)
        horizon = replace(problem.horizon, discount=problem.horizon.discount * self.discount)
        return replace(problem, horizon=horizon)

    @property
    def spacing(self) -> Spacing:
        return spacing_of(self.min_gap, self.max_gap)

    @property
    def memory(self) -> int:
        return self.problem.population.size

    @property
    def uses_dates(self) -> bool:
        return bool(self.believed.behaviour.change or self.spacing != Spacing())

    @cached_property
    def _method(self) -> Myopic | Planned:
        method = Myopic if Myopic.applies(self.believed, self.spacing) else Planned
        return method(self.believed, self.spacing)

    def policy(self, clients: int, answers: int) -> Policy:
        return self._method.policy(clients, answers)

    @property
    def persists(self) -> bool:
        return self.believed.behaviour.response == 1  # it cannot allow for what it holds impossible

    def explain(self, log: Events, state: int, found: Decisions) -> Explanation:
        group, now, silence = self.problem.population.group, found.wait == 0, log.latest(-log.period, 0)
        log = log.answers
        used = log.only(group[log.state] == group[state])
        age = used.latest(-used.period, np.inf)
        reasons = {
            "We have no answer of yours to go on": now & np.isinf(age),
            "Your regular review is due": now & (silence >= (self.max_gap or np.inf)),
            "Your last answer is too old to rely on": now
            & (kept_over(self.believed.behaviour, age) < 1 - _STALE),
            "One more answer would help us find what suits you": now,
            "Another answer would not be worth your time": np.isinf(age),
        }
        return assess(self.believed, log, state, first_reason(reasons, "Your answers tell us enough for now"))


DESCRIPTION = Description(
    "adaptive",
    "Adaptive",
    Adaptive,
    look={"color": "#e08214", "linestyle": "-", "marker": "^", "markersize": 7},
)
