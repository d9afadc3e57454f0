"""`adaptive`, which asks when its plan says that an answer is worth its cost."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roboadvise_cli.advisors.adaptive.planned_policy import Grids, Plans, make_plans, planned_policy
from roboadvise_cli.advisors.assessment import assess
from roboadvise_cli.advisors.description import Description, Informed
from roboadvise_cli.advisors.policy import Assessment, Decisions, Policy, first_reason
from roboadvise_cli.model.events import Histories
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.spacing import Spacing, spacing_of
from roboadvise_cli.support.arrays import Flags, Texts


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
    def _plans(self) -> tuple[Grids, Plans]:
        return make_plans(self.believed, self.spacing)

    def policy(self, clients: int) -> Policy:
        return planned_policy(self.believed, self.spacing, *self._plans, clients)

    @property
    def repeats_ignored_requests(self) -> bool:
        return self.believed.behaviour.response == 1  # it cannot allow for what it holds impossible

    def assess(self, histories: Histories, state: int, found: Decisions, intervals: bool) -> Assessment:
        return assess(self.believed, histories, state, intervals)

    def reasons(self, histories: Histories, state: int, asks: Flags) -> Texts:
        group, silence = self.problem.population.group, histories.age(histories.latest())
        age = histories.age(
            histories.latest(histories.answered & (group[histories.events.state] == group[state]))
        )
        reasons = {
            "We have no answer of yours to go on": asks & np.isinf(age),
            "Your regular review is due": asks & (silence >= (self.max_gap or np.inf)),
            "Another answer would not be worth your time": np.isinf(age),
        }
        return first_reason(reasons, "Your answers tell us enough for now")


DESCRIPTION = Description(
    "adaptive",
    "Adaptive",
    Adaptive,
    look={"color": "#e08214", "linestyle": "-", "marker": "^", "markersize": 7},
)
