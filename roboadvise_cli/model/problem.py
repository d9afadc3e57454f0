"""One point's settings as the plain arrays that the engines work on.

Every part is cached on just the settings that it depends on, so the points of a sweep share them.
"""

from dataclasses import dataclass
from functools import lru_cache

from roboadvise_cli.config.schema import Settings
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.answers import AnswerLaw, build_answers
from roboadvise_cli.model.chain import Chain, build_chain
from roboadvise_cli.model.grids import even_grid
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.model.investor import Population, ThetaSet, build_population
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.model.shelf import Shelf, build_shelf
from roboadvise_cli.support.errors import listed, warn


@dataclass(frozen=True)
class Problem:
    chain: Chain
    horizon: Horizon
    shelf: Shelf
    population: Population
    choices: Choices  # on Θ
    advisor_choices: Choices  # on the advisor's grid
    mistakes: tuple[AnswerLaw, ...]  # by state
    assumed_mistakes: tuple[AnswerLaw, ...]
    change: float
    assumed_change: float
    kappa: float
    C: tuple[int, ...]
    correction: float
    every: int
    max_gap: int | None
    options: tuple[tuple[str, float], ...]  # for users' own advisors

    @property
    def states(self) -> range:
        return range(len(self.chain.names))


def build_problem(settings: Settings) -> Problem:
    investor, simulation, states = settings.investor, settings.simulation, settings.market.names
    population = build_population(investor, states)
    shelf = build_shelf(settings)
    choices, advisor = _choices(shelf, population.theta, None), settings.advisor
    infinite = simulation.periods == "infinite"
    return Problem(
        chain=build_chain(settings.market),
        horizon=_horizon(simulation.length, simulation.periods_per_year, simulation.discount, infinite),
        shelf=shelf,
        population=population,
        choices=choices,
        advisor_choices=_choices(shelf, population.theta, advisor.xi),
        mistakes=build_answers(investor.mistakes_by_kind, population, choices, states),
        assumed_mistakes=build_answers(settings.assumed_mistakes, population, choices, states),
        change=investor.change,
        assumed_change=investor.change if advisor.assumed_change is None else advisor.assumed_change,
        kappa=investor.kappa,
        C=per_state(advisor.C, states),
        correction=advisor.correction,
        every=advisor.every,
        max_gap=advisor.max_gap,
        options=tuple(advisor.options.items()),
    )


def describe_shared_choices(problem: Problem) -> str | None:
    """Where several θ choose one portfolio, against Assumption 3.1. None if the choice is invertible."""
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
    """Returns whether there were any."""
    if shared := describe_shared_choices(problem):
        warn(f"{source}: {shared}; Algorithm 1 reads such an answer as the midpoint of its range")
    return shared is not None


_horizon = lru_cache(maxsize=64)(Horizon)


@lru_cache(maxsize=64)
def _choices(shelf: Shelf, theta: ThetaSet, xi: float | None) -> Choices:
    return shelf.choose(theta.values if xi is None else even_grid(theta.low, theta.high, xi))
