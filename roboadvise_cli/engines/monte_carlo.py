"""The Monte Carlo engine's units of work: jobs, cut into batches that depend on the settings alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from roboadvise_cli.advisors.algorithm_one import AlgorithmOne
from roboadvise_cli.advisors.description import Description
from roboadvise_cli.config.schema import PAPER_MODELS, Settings
from roboadvise_cli.engines import by_investor, kernel, layout
from roboadvise_cli.engines.lanes import LANES
from roboadvise_cli.engines.moments import Z_95, Moments
from roboadvise_cli.engines.simulation import Simulation
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats

Simulator = Callable[[int], Moments]
"""From a batch's number to its moments. Any thread may call it."""

# Trial-periods in a batch: some milliseconds of work, so that Python's share is small and Ctrl-C is quick.
_KERNEL_BATCH = 2**22
_LOOP_BATCH = 2**18
_LEAST_TRIALS_TO_STOP = 200  # with fewer, a standard error is itself too rough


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
        wanted, settings = self.settings.simulation.precision, self.settings
        if wanted is None or moments.trials < _LEAST_TRIALS_TO_STOP:
            return False
        rows = (
            [0]
            if self.advisor
            else [self.row(name, self.kappas[0]) for name in settings.models if name in PAPER_MODELS]
        )
        return bool(Z_95 * moments.std_error[rows, layout.REGRET].max() < wanted)

    def simulator(self) -> Simulator:
        simulation = self.settings.simulation
        play = self._player()

        def simulate(batch: int) -> Moments:
            first = batch * self.batch_size
            return play(first, min(self.batch_size, simulation.trials - first))

        return simulate

    def _player(self) -> Callable[[int, int], Moments]:
        simulation = self.settings.simulation
        if self.advisor is None:
            paper = AlgorithmOne.of(self.settings)
            return kernel.PaperModels(paper, simulation.seed, self.kappas, simulation.by_period).play
        advisor = self.advisor.build(self.settings)
        loop, problem = Simulation(advisor, simulation.seed, simulation.by_period), advisor.problem

        def play(first: int, count: int) -> Moments:
            moments, _, paths = loop.play(first, count, simulation.by_investor)
            if not simulation.by_investor:
                return moments
            size = len(problem.choices.theta)
            return replace(
                moments,
                tallies=by_investor.tally(paths["regret"], paths["true"], problem.horizon.weights, size),
            )

        return play


def suits_kernel(settings: Settings) -> bool:
    """The kernel keeps no single trials, and gives the three models the same answers whoever asked before."""
    return not (settings.simulation.by_investor or settings.investor.inertia)


def loop_batch_size(settings: Settings) -> int:
    size = max(_LOOP_BATCH // (settings.simulation.length + len(settings.market.states)), 1)
    return size // LANES * LANES or size


@lru_cache(maxsize=8)
def _always_asking(horizon: Horizon, by_period: bool) -> Floats:
    return layout.cost_of_asks(horizon, by_period, 1.0)
