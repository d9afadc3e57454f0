"""The paper's Algorithm 1: ask C times in each state, then act on the average answer."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.algorithm_one_value import Averaging, expected_play
from roboadvise_cli.advisors.description import Advisor, Description, Expected
from roboadvise_cli.advisors.history import Decisions, Explanation, Histories, first_reason
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.grids import Rounding, round_to_grid
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper


class Rule(NamedTuple):
    C: Ints  # (states,)
    reading: Floats  # (states, answers)
    correction: float
    rounding: Rounding


@helper
def estimate(rule: Rule, count: int, total: float) -> int:
    """The grid index acted on after `count` answers whose readings sum to `total`."""
    # With no answers the estimate is still its initial 0, which rounds to the least θ.
    return round_to_grid(rule.rounding, total / count - rule.correction if count else 0.0)


class AverageAnswer(NamedTuple):
    rule: Rule
    counts: Ints  # (clients, states), as are the totals of her readings
    totals: Floats

    def start(self, client: int, seed: int) -> None:
        for state in range(len(self.rule.C)):
            self.counts[client, state] = self.totals[client, state] = 0

    def next_ask(self, client: int, state: int, period: float) -> float:
        return period if self.counts[client, state] < self.rule.C[state] else NEVER

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return estimate(self.rule, self.counts[client, state], self.totals[client, state]), NEVER

    def hear(self, client: int, state: int, period: float, answer: int) -> None:
        self.counts[client, state] += 1
        self.totals[client, state] += self.rule.reading[state, answer]


@dataclass(frozen=True, eq=False)
class AlgorithmOne(Advisor):
    C: int | dict[str, int]
    xi: float | None
    correction: float
    weighs_kappa = False

    @property
    def portfolios(self) -> Choices:
        return self.problem.grid(self.xi)

    @property
    def counts(self) -> tuple[int, ...]:
        """C by state."""
        return per_state(self.C, self.problem.chain.names)

    @cached_property
    def rule(self) -> Rule:
        counts = np.array(self.counts, dtype=np.int64)
        return Rule(counts, self.problem.offer.reading, self.correction, self.portfolios.rounding)

    @property
    def averaging(self) -> Averaging:
        return Averaging(self.problem, self.portfolios, self.correction)

    def policy(self, clients: int, answers: int) -> AverageAnswer:
        shape = (clients, len(self.rule.C))
        return AverageAnswer(self.rule, np.empty(shape, np.int64), np.empty(shape))

    def expected(self) -> Expected:
        return expected_play(self.averaging, self.counts)

    def explain(self, log: Histories, state: int, found: Decisions) -> Explanation:
        here, ask = log.state == state, found.wait == 0
        counts = np.bincount(log.client[here], minlength=len(ask))
        totals = np.bincount(log.client[here], self.rule.reading[state, log.answer[here]], len(ask))
        reasons = {
            f"We need more answers from you in a market like this, {self.counts[state]} in all": ask,
            "We do not ask in a market like this": counts == 0,
        }
        return Explanation(
            np.where(ask & (counts == 0), np.nan, self.portfolios.theta[found.held]),
            first_reason(reasons, "This follows the average of your answers in a market like this"),
            {"average": np.where(counts == 0, np.nan, totals / np.maximum(counts, 1))},
        )


DESCRIPTION = Description(
    "robo_advisor", "Robo-advisor", AlgorithmOne, look={"color": "#1b8a3c", "linestyle": "-", "marker": "o"}
)
