"""The Monte Carlo engine's units of work: jobs, cut into batches that depend on the settings alone.

Points of a sweep that would do the same work share a job.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from roboadvise_cli.advisors import algorithm_one
from roboadvise_cli.advisors.algorithm_one import AlgorithmOne
from roboadvise_cli.advisors.description import Description
from roboadvise_cli.config.schema import PAPER_MODELS, Advisor, Investor, Settings
from roboadvise_cli.engines import by_investor, kernel, layout
from roboadvise_cli.engines.estimator import is_conditional
from roboadvise_cli.engines.lanes import LANES
from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.simulation import Simulation
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.traits import INDEPENDENT_ANSWERS, traits_of
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.wording import Z_95

# Trial-periods in a batch: some milliseconds of work, so that Python's share is small and Ctrl-C is quick.
_KERNEL_BATCH = 2**22
_LOOP_BATCH = 2**18
_LEAST_TRIALS_TO_STOP = 200  # with fewer, a standard error is itself too rough
_LEAST_SPREAD = 0.001  # of wealth: the root of the trials' summed squared deviations
_MOST_KAPPAS = 25  # in one job; each adds a little to the time and the size of a batch


class Simulator(NamedTuple):
    play: Callable[[int], Moments]  # from a batch's number. Any thread may call it
    in_turn: bool  # it runs a user's Python, which may keep state, so its batches should come in their order


@dataclass(frozen=True, eq=False)
class Job:
    """One pass over a point's trials: the paper's three models at several values of κ, or one advisor."""

    settings: Settings
    advisor: Description | None = None
    kappas: tuple[float, ...] = ()

    @cached_property
    def batch_size(self) -> int:
        periods = self.settings.simulation.length
        if self.advisor is None:
            return max(_KERNEL_BATCH // (periods + 8) // LANES, 1) * LANES
        return loop_batch_size(self.settings)

    @cached_property
    def conditional(self) -> bool:
        return is_conditional(self.settings)

    @property
    def batches(self) -> int:
        return -(-self.settings.simulation.trials // self.batch_size)

    def row(self, model: str, kappa: float) -> int:
        """Of the moments."""
        if self.advisor is not None:
            return 0
        rows = (kernel.OMNISCIENT, kernel.ROBO_ADVISOR + self.kappas.index(kappa), kernel.INVESTOR_ONLY)
        return rows[PAPER_MODELS.index(model)]

    def mean(self, moments: Moments, model: str, problem: Problem) -> Floats:
        row = self.row(model, problem.kappa)
        mean: Floats = moments.mean[row]
        if self.advisor is not None or row != kernel.INVESTOR_ONLY:
            return mean
        return mean + problem.kappa * _always_asking(problem.horizon, self.settings.simulation.by_period)

    def is_precise(self, moments: Moments) -> bool:
        """Whether `simulation.precision` lets it stop."""
        wanted = self.settings.simulation.precision
        if wanted is None or moments.trials < _LEAST_TRIALS_TO_STOP:
            return False
        # By the rule of three, what no trial has shown may still befall 3 in that many, and cost all her
        # wealth.
        unseen = 0 if self.has_varied(moments) else 3 / moments.trials
        return max(Z_95 * self._regret_errors(moments).max(initial=0), unseen) < wanted

    def has_varied(self, moments: Moments) -> bool:
        """If not, a small error may only mean that a rare client has not been drawn yet."""
        return bool((moments.trials * self._regret_errors(moments) > _LEAST_SPREAD).all())

    def _regret_errors(self, moments: Moments) -> Floats:
        models = [self.advisor.name] if self.advisor else set(self.settings.models) & set(PAPER_MODELS)
        rows = [self.row(name, (*self.kappas, 0)[0]) for name in models if name != "omniscient"]
        return moments.std_error[rows, layout.REGRET]

    def simulator(self) -> Simulator:
        simulation = self.settings.simulation
        play, in_turn = self._player()

        def simulate(batch: int) -> Moments:
            first = batch * self.batch_size
            return play(first, min(self.batch_size, simulation.trials - first))

        return Simulator(simulate, in_turn)

    def _player(self) -> tuple[Callable[[int, int], Moments], bool]:
        simulation = self.settings.simulation
        if self.advisor is None:
            paper = AlgorithmOne.of(self.settings)
            return kernel.PaperModels(paper, simulation.seed, self.kappas, simulation.by_period).play, False
        advisor = self.advisor.build(self.settings)
        loop = Simulation(advisor, simulation.seed, simulation.by_period, conditional=self.conditional)
        problem = advisor.problem

        def play(first: int, count: int) -> Moments:
            moments, _, paths = loop.play(first, count, simulation.by_investor)
            if not simulation.by_investor:
                return moments
            size = len(problem.choices.theta)
            return replace(
                moments,
                tallies=by_investor.tally(paths["regret"], paths["true"], problem.horizon.weights, size),
            )

        return play, loop.in_turn


def suits_kernel(settings: Settings) -> bool:
    """The kernel keeps no single trials, and gives the three models the same answers whoever asked before."""
    plain = not settings.simulation.by_investor and not is_conditional(settings)
    return plain and traits_of(settings) <= INDEPENDENT_ANSWERS


def loop_batch_size(settings: Settings) -> int:
    size = max(_LOOP_BATCH // (settings.simulation.length + len(settings.market.states)), 1)
    return size // LANES * LANES or size


@lru_cache(maxsize=8)
def _always_asking(horizon: Horizon, by_period: bool) -> Floats:
    return layout.cost_of_asks(horizon, by_period, 1.0)


def plan_jobs(
    points: Sequence[Settings], describe: Callable[[str], Description]
) -> tuple[list[Job], list[dict[str, int]]]:
    """The jobs, in the order of the points; and for each point, the number of each model's job."""
    jobs: list[Job] = []
    numbers: dict[Hashable, int] = {}
    needs: list[dict[str, int]] = []
    for settings in points:
        needs.append({})
        kappa = settings.investor.kappa
        fused = [model for model in settings.models if model in PAPER_MODELS and suits_kernel(settings)]
        for models in filter(None, [fused, *([model] for model in settings.models if model not in fused)]):
            advisor = None if models is fused else describe(models[0])
            number = numbers.get(key := _work(settings, advisor))
            if number is None or (
                len(jobs[number].kappas) >= _MOST_KAPPAS and kappa not in jobs[number].kappas
            ):
                number = numbers[key] = len(jobs)
                jobs.append(Job(settings, advisor))
            if advisor is None and kappa not in jobs[number].kappas:
                jobs[number] = Job(jobs[number].settings, None, (*jobs[number].kappas, kappa))
            needs[-1] |= dict.fromkeys(models, number)
    return jobs, needs


def _work(settings: Settings, advisor: Description | None) -> Hashable:
    """Everything that a job's numbers depend on."""
    reads = (*(advisor or algorithm_one.DESCRIPTION).kind.reads(), "discretion")
    if settings.investor.own:  # she is shown the advisor's settings too
        reads = tuple(Advisor.model_fields)
    shared = (settings.market, settings.portfolios, settings.simulation, _only(settings.advisor, reads))
    if advisor is not None:
        return *shared, settings.investor, advisor.name, is_conditional(settings)
    if settings.simulation.precision is not None:  # when it stops depends on κ and on the models
        return *shared, settings.investor, tuple(settings.models)
    return *shared, _but_kappa(settings.investor)


@lru_cache(maxsize=1024)
def _only(advisor: Advisor, keys: tuple[str, ...]) -> str:
    return advisor.model_dump_json(include=set(keys))


@lru_cache(maxsize=1024)
def _but_kappa(investor: Investor) -> str:
    return investor.model_dump_json(exclude={"kappa"})
