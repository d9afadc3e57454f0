"""This module turns one point's settings into the plain arrays that the engines work on.

Every part is cached on just the settings that it depends on, so the points of a sweep share them.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from roboadvise_cli.config.market import Market
from roboadvise_cli.config.schema import AssumedMistakes, Discretion, Investor, Prior, Settings
from roboadvise_cli.model.answers import AnswerLaw, build_answers
from roboadvise_cli.model.behaviour import Behaviour, behaviour_of
from roboadvise_cli.model.chain import Chain, build_chain
from roboadvise_cli.model.feasible import FeasibleSet, build_feasible_set
from roboadvise_cli.model.grids import even_grid
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.model.investor import Population, ThetaSet, assumed_population, build_population
from roboadvise_cli.model.offer import Offer, build_offer
from roboadvise_cli.model.parameters import OWN, Solver, obstacle, parameter, traits_of, unsupported
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.support.errors import NoExactValueError, SettingError, listed, warn


@dataclass(frozen=True)
class Problem:
    """Holds the market, the investor and the firm's discretion. It holds no other setting under `advisor`."""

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
        return replace(self, behaviour=behaviour_of(investor), traits=self.traits - lifted, discretion="full")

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
            raise SettingError(("investor", trait), f"the {name} cannot be used, since {obstacle(trait)}")

    def grid(self, xi: float | None) -> Choices:
        """Return the portfolios of an advisor whose estimates of θ are ξ apart; Θ's own with no ξ."""
        return _choices(self.feasible, self.population.theta, xi)

    def as_assumed(self, mistakes: AssumedMistakes, change: float | None, prior: Prior | None) -> "Problem":
        """Return the problem as an informed advisor believes it to be.

        It goes by the config, never by her θ.
        """
        investor, states = self.investor, self.chain.names
        population = assumed_population(investor, prior, states)
        kinds = tuple(map(mistakes.over, investor.mistakes_by_kind))
        change = self.behaviour.change if change is None else change
        return replace(
            self,
            population=population,
            mistakes=build_answers(kinds, population, self.offer, states),
            behaviour=self.behaviour._replace(change=change),
            traits=self.traits - {"change", *OWN} | ({"change"} if change else set()),
        )


def build_problem(settings: Settings) -> Problem:
    simulation = settings.simulation
    horizon = _horizon(
        simulation.length, simulation.periods_per_year, simulation.discount, simulation.periods == "infinite"
    )
    parts = settings.market, build_feasible_set(settings), settings.investor, horizon
    return _problem(*parts, traits_of(settings), settings.advisor.discretion)


@lru_cache(maxsize=16)
def _problem(
    market: Market,
    feasible: FeasibleSet,
    investor: Investor,
    horizon: Horizon,
    traits: frozenset[str],
    discretion: Discretion,
) -> Problem:
    states = market.names
    population = build_population(investor, states)
    choices = _choices(feasible, population.theta, None)
    offer = build_offer(feasible, choices, investor)
    return Problem(
        chain=build_chain(market),
        horizon=horizon,
        feasible=feasible,
        population=population,
        choices=choices,
        offer=offer,
        mistakes=build_answers(investor.mistakes_by_kind, population, offer, states),
        behaviour=behaviour_of(investor),
        traits=traits,
        discretion=discretion,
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


def warn_of_shared_choices(problem: Problem, source: object) -> bool:
    """Warn if several θ choose one portfolio, and return whether any do."""
    if shared := describe_shared_choices(problem):
        warn(f"{source}: {shared}; Algorithm 1 reads such an answer as the midpoint of its range")
    return shared is not None


_horizon = lru_cache(maxsize=64)(Horizon)


@lru_cache(maxsize=64)
def _choices(feasible: FeasibleSet, theta: ThetaSet, xi: float | None) -> Choices:
    return feasible.choose(theta.values if xi is None else even_grid(theta.low, theta.high, xi))
