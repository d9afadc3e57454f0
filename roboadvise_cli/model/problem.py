"""Turn one point's settings into the plain arrays that the engines work on.

Every part is cached on just the settings that it depends on, so the points of a sweep share them.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from roboadvise_cli.config.assumed import as_seen_by, believers
from roboadvise_cli.config.schema import AssumedMistakes, Discretion, Investor, Mistakes, Prior, Settings
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.answers import AnswerLaw, build_answers
from roboadvise_cli.model.behaviour import Behaviour, behaviour_of
from roboadvise_cli.model.chain import Chain, build_chain
from roboadvise_cli.model.feasible import FeasibleSet, build_feasible_set
from roboadvise_cli.model.grids import even_grid
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.model.investor import Population, ThetaSet, assumed_population, build_population
from roboadvise_cli.model.offer import Offer, across_markets, build_offer
from roboadvise_cli.model.parameters import OWN, Solver, obstacle, parameter, traits_of, unsupported
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.support.errors import NoExactValueError, SettingError, listed, note

_MOST_PROFILES = 2000  # beyond these, the law of her answers is too large to build for a remark


@dataclass(frozen=True)
class Problem:
    """The true market, the investor, and what the advisor may see and do. No advisor's own settings are in
    it.
    """

    chain: Chain
    horizon: Horizon
    feasible: FeasibleSet
    population: Population
    choices: Choices  # on Θ
    offer: Offer
    mistakes: tuple[AnswerLaw, ...]  # by state
    behaviour: Behaviour
    traits: frozenset[str]
    kappa: float
    discretion: Discretion
    investor: Investor = field(compare=False)  # the settings that these parts were built from
    # The problem as the advisor takes it to be, if it is wrong about a market or cannot see the state.
    view: "Problem | None" = None

    @property
    def hidden(self) -> bool:
        """Return whether the advisor must infer the state."""
        return "advisor.sees" in self.traits

    @property
    def states(self) -> range:
        return range(len(self.chain.names))

    @cached_property
    def costless(self) -> "Problem":
        """Return the problem with a κ of 0, so that what does not depend on κ can be shared."""
        return replace(self, kappa=0.0)

    @cached_property
    def always_responding(self) -> "Problem":
        """Return the problem as the benchmarks meet it: she always replies, never comes forward, and no rule
        binds.
        """
        lifted = {trait for trait in self.traits if not parameter(trait).binds_benchmarks}
        default = type(self.investor)()
        investor = self.investor.model_copy(update={key: one for key, one in default if key in lifted})
        return replace(
            self, behaviour=behaviour_of(investor), traits=self.traits - lifted, discretion="full", view=None
        )

    def suits(self, solver: Solver) -> bool:
        """Return whether the solver allows for every trait of this problem."""
        return unsupported(self.traits, solver) is None

    def require_exact(self, solver: Solver) -> None:
        """Raise `NoExactValueError` if the solver does not allow for some trait."""
        if trait := unsupported(self.traits, solver):
            raise NoExactValueError(obstacle(trait))

    def require(self, solver: Solver) -> None:
        """Raise `SettingError` if the solver does not allow for some trait."""
        if trait := unsupported(self.traits, solver):
            name = str(solver.name).lower()
            raise SettingError(
                trait if "." in trait else ("investor", trait),
                f"the {name} cannot be used, since {obstacle(trait)}",
            )

    @property
    def mean_weight(self) -> float:
        """Return the best weight, averaged over clients and over the states."""
        weights = np.take_along_axis(self.choices.risk, self.population.true, axis=1)
        return float((weights * self.population.prior).sum(axis=1).mean())

    def grid(self, xi: float | None) -> Choices:
        """Return the portfolios of an advisor whose estimates of θ are ξ apart; Θ's own with no ξ.

        They are the best in the market that it assumes, and have their worth in the true one.
        """
        if self.view is not None:
            return _rescored(self.feasible, self.view.grid(xi))
        return _choices(self.feasible, self.population.theta, xi)

    def as_assumed(self, mistakes: AssumedMistakes, change: float | None, prior: Prior | None) -> "Problem":
        """Return the problem as an informed advisor believes it to be.

        It goes by the config, never by her θ.
        """
        if self.view is not None:
            return self.view.as_assumed(mistakes, change, prior)
        if prior:
            return _as_assumed(self, self.investor, mistakes, change, prior)
        return _with_true_prior(self, self.investor, mistakes, change, None)


@dataclass(frozen=True)
class _Given:
    """Settings that compare equal where they give the same problem."""

    key: Hashable
    settings: Settings = field(compare=False)


def build_problem(settings: Settings) -> Problem:
    advisor, simulation = settings.advisor, settings.simulation
    timing = simulation.periods, simulation.periods_per_year, simulation.discount
    of_advisor = advisor.discretion, advisor.sees, repr(advisor.assumed_market)
    return _built(
        _Given((settings.market, settings.portfolios, settings.investor, timing, of_advisor), settings)
    )


@lru_cache(maxsize=16)
def _built(given: _Given) -> Problem:
    settings = given.settings
    problem = _true_problem(settings)
    if not problem.hidden and not believers(settings):
        return problem
    # Her answers come from her market, and are read in the advisor's.
    hers = build_problem(as_seen_by(settings, "investor"))
    view = build_problem(as_seen_by(settings, "advisor"))
    offer = across_markets(hers.offer, problem.feasible, view.feasible, view.offer)
    return replace(problem, offer=offer, mistakes=hers.mistakes, view=view)


def _as_assumed(
    true: Problem, investor: Investor, mistakes: AssumedMistakes, change: float | None, prior: Prior | None
) -> Problem:
    states = true.chain.names
    population = assumed_population(investor, prior, states)
    kinds = tuple(map(mistakes.over, investor.mistakes_by_kind))
    change = true.behaviour.change if change is None else change
    return replace(
        true,
        population=population,
        mistakes=build_answers(kinds, population, true.offer, states),
        behaviour=true.behaviour._replace(change=change),
        traits=true.traits - {"change", *OWN} | ({"change"} if change else set()),
    )


_with_true_prior = lru_cache(maxsize=16)(_as_assumed)  # a prior cannot be hashed


@lru_cache(maxsize=64)
def _rescored(feasible: FeasibleSet, choices: Choices) -> Choices:
    return feasible.rescored(choices)


def _true_problem(settings: Settings) -> Problem:
    investor, simulation, states = settings.investor, settings.simulation, settings.market.names
    feasible = build_feasible_set(settings)
    population = build_population(investor, states)
    choices = _choices(feasible, population.theta, None)
    offer = build_offer(feasible, choices, investor)
    infinite = simulation.periods == "infinite"
    return Problem(
        chain=build_chain(settings.market),
        horizon=_horizon(simulation.length, simulation.periods_per_year, simulation.discount, infinite),
        feasible=feasible,
        population=population,
        choices=choices,
        offer=offer,
        mistakes=build_answers(investor.mistakes_by_kind, population, offer, states),
        behaviour=behaviour_of(investor),
        traits=traits_of(settings),
        discretion=settings.advisor.discretion,
        kappa=investor.kappa,
        investor=investor,
    )


def describe_shared_choices(problem: Problem) -> str | None:
    """Return in words where several θ choose one portfolio, against Assumption 3.1, or None if none do."""
    theta = problem.choices.theta
    parts = [
        f"in {problem.chain.names[state]}, θ "
        + listed((f"{theta[first]:.6g} to {theta[last]:.6g}" for first, last in runs), most=4)
        for state, runs in problem.choices.shared_ranges.items()
    ]
    if not parts:
        return None
    more = f"; and in {len(parts) - 5} more states" if len(parts) > 5 else ""
    return f"the choice is not invertible, as several θ pick one portfolio ({'; '.join(parts[:5])}{more})"


def tell_of_shared_choices(problem: Problem, source: object) -> bool:
    """Say if several θ choose one portfolio, and return whether any do."""
    if shared := describe_shared_choices(problem):
        note(f"{source}: {shared}; Algorithm 1 reads such an answer as the midpoint of its range")
    return shared is not None


def mistakes_sd(problem: Problem) -> float | None:
    """Return the real standard deviation of her mistakes in θ, or None if they are not of the
    paper's kind.
    """
    if (window := problem.mistakes[0].window) is None or problem.population.size > _MOST_PROFILES:
        return None
    law, theta = problem.mistakes[0], problem.choices.theta
    variances = law.matrix @ theta**2 - (law.matrix @ theta) ** 2
    return (
        math.sqrt(max(float(problem.population.truth[0] @ variances), 0)) if window.width.max() > 1 else 0.0
    )


def tell_of_cut_mistakes(problem: Problem, source: object) -> bool:
    """Say if the ends of Θ make her mistakes far smaller than they were set, and return whether they do."""
    given, theta = problem.investor.mistakes, problem.choices.theta
    r = per_state(given.r, problem.chain.names)[0]
    is_normal = given.distribution == "normal" and given.sd is not None
    # The paper's own r is cut too, but that is the paper's model.
    too_wide = r > max((theta[-1] - theta[0]) / 2, Mistakes.model_fields["r"].default)
    if not (is_normal or too_wide) or (real := mistakes_sd(problem)) is None:
        return False
    if is_normal and (given.sd or 0) < max(2 * real, (theta[-1] - theta[0]) / 4):
        return False
    note(
        f"{source}: the ends of Θ cut her mistakes, so with "
        f"{f'sd {given.sd:g}' if is_normal else f'r {r:g}'} their "
        f"real standard deviation is only {real:.2g}; widen investor.theta, or use distribution: weight"
    )
    return True


_horizon = lru_cache(maxsize=64)(Horizon)


@lru_cache(maxsize=64)
def _choices(feasible: FeasibleSet, theta: ThetaSet, xi: float | None) -> Choices:
    return feasible.choose(theta.values if xi is None else even_grid(theta.low, theta.high, xi))
