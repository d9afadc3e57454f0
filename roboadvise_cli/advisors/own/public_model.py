"""What a user's own advisor or investor is told of the model."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Informed
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.feasible import FeasibleSet
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.spacing import Spacing, spacing_of
from roboadvise_cli.support.arrays import Floats, Ints


class Initiative(NamedTuple):
    after_change: float
    otherwise: float


class PublicModel(NamedTuple):
    """What any advisor may know. The arrays are read-only."""

    # The market and the horizon
    transitions: Floats
    start: Floats
    mean_return: Floats  # (states,): of the risky asset, or of the riskiest portfolio
    periods: int
    periods_per_year: int
    discount: float
    # Her θ
    theta: Floats  # Θ
    prior: Floats  # (states, θ values)
    shared: bool
    scale: Floats  # (states,)
    change: float  # as assumed
    # The portfolio that each θ chooses. Each is (states, θ values)
    weight: Floats
    mean: Floats
    dispersion: Floats
    reading: Floats  # the θ that is read from it
    # Her answers
    kappa: float
    offered: Floats  # rising; empty unless the config gives them
    mistakes: Floats  # (states, true θ, θ acted on): the assumed law
    kinds: Floats  # their fractions
    kind_mistakes: Floats  # (states, kinds, true θ, θ acted on)
    inertia: float
    response: float
    response_sd: float
    initiative: Initiative
    # The advisor's settings
    C: Ints
    every: int
    min_gap: int
    max_gap: int  # 0 for none


@dataclass(frozen=True, eq=False)
class UserAdvisor(Informed):
    """An advisor whose rule is the user's: her own code, or her agent in the Gymnasium environment."""

    C: int | dict[str, int]
    xi: float | None
    every: int
    min_gap: int
    max_gap: int | None

    @property
    def spacing(self) -> Spacing:
        return spacing_of(self.min_gap, self.max_gap)

    @property
    def portfolios(self) -> Choices:
        return self.problem.grid(self.xi)

    @cached_property
    def model(self) -> PublicModel:
        return public_model(self.believed, self.C, self.every, self.spacing)


def public_model(problem: Problem, counts: int | dict[str, int], every: int, spacing: Spacing) -> PublicModel:
    choices, laws, horizon = problem.choices, problem.mistakes, problem.horizon
    population, behaviour = problem.population, problem.behaviour
    distinct = laws[:1] if len(set(laws)) == 1 else laws
    by_kind = np.array([law.by_kind() for law in distinct])
    if problem.offer.listed:  # an option counts as the θ whose portfolio is the nearest
        by_kind = np.einsum("skta,sau->sktu", by_kind, np.eye(len(choices.theta))[problem.offer.implied])
    mistakes = np.einsum("k,skta->sta", population.fractions, by_kind)
    return PublicModel(
        theta=_read_only(choices.theta),
        prior=_read_only(np.array([population.by_theta(*row) for row in enumerate(population.prior)])),
        mean=_read_only(choices.mean),
        dispersion=_read_only(choices.dispersion),
        reading=_read_only(choices.reading),
        mistakes=np.broadcast_to(mistakes, (len(laws), *mistakes.shape[1:])),
        transitions=_read_only(problem.chain.transitions),
        start=_read_only(problem.chain.start),
        C=_read_only(np.array(per_state(counts, problem.chain.names))),
        kappa=problem.kappa,
        discount=horizon.discount,
        periods=horizon.periods,
        periods_per_year=horizon.periods_per_year,
        shared=population.shared,
        scale=_read_only(np.array(population.scale)),
        change=behaviour.change,
        kinds=_read_only(population.fractions),
        kind_mistakes=np.broadcast_to(by_kind, (len(laws), *by_kind.shape[1:])),
        every=every,
        max_gap=spacing.max_gap or 0,
        offered=_read_only(np.sort(problem.offer.weights)),
        inertia=behaviour.inertia,
        response=behaviour.response,
        response_sd=behaviour.response_sd,
        initiative=Initiative(behaviour.after_change, behaviour.otherwise),
        weight=_read_only(choices.risk),
        mean_return=_read_only(_mean_returns(problem.feasible)),
        min_gap=spacing.min_gap,
    )


@lru_cache(maxsize=8)
def _mean_returns(feasible: FeasibleSet) -> Floats:
    return np.array([feasible.riskiest(state)[0].mean for state in range(len(feasible.market.states))])


def _read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view
