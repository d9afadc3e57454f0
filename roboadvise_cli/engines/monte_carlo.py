"""The Monte Carlo engine's units of work: jobs, cut into batches that depend on the settings alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from roboadvise_cli.advisors.algorithm_one import AlgorithmOne
from roboadvise_cli.advisors.description import Description
from roboadvise_cli.config.schema import PAPER_MODELS, Settings
from roboadvise_cli.engines import by_investor, kernel, layout, replay
from roboadvise_cli.engines.lanes import LANES
from roboadvise_cli.engines.moments import Z_95, Moments
from roboadvise_cli.engines.world import build_world
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.model.problem import Problem, build_problem
from roboadvise_cli.support.arrays import Floats

Simulator = Callable[[int], Moments]
"""From a batch's number to its moments. Any thread may call it."""

# Trial-periods in a batch: some milliseconds of work, so that Python's share is small and Ctrl-C is quick.
_KERNEL_BATCH = 2**22
_REPLAY_BATCH = 2**18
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
        return replay_batch_size(self.settings)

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
        problem = build_problem(self.settings)
        simulation = self.settings.simulation
        described = self.advisor
        world = build_world(problem, simulation.by_period)
        length = layout.vector_length(problem.horizon, simulation.by_period)
        advisor = described.build(problem) if described else AlgorithmOne(problem)

        def simulate(batch: int) -> Moments:
            first = batch * self.batch_size
            count = min(self.batch_size, simulation.trials - first)
            if described is None and isinstance(advisor, AlgorithmOne):
                values = np.zeros((kernel.ROBO_ADVISOR + len(self.kappas), length, 2))
                kernel.simulate_paper_models(
                    world, advisor.rule, np.array(self.kappas), simulation.seed, first, count, values
                )
                return Moments(count, values)
            trials = replay.draw_trials(world, simulation.seed, first, count)
            values = np.zeros((1, length, 2))
            actions = replay.play(advisor, trials, bool(described and described.clairvoyant))
            replay.score(world, advisor.menu, trials, actions, values[0])
            if not simulation.by_investor:
                return Moments(count, values)
            regrets = replay.each_period(world, advisor.menu, trials, actions).regret
            return Moments(
                count, values, by_investor.tally(regrets, trials.true, world.weights, len(world.theta))
            )

        return simulate


def replay_batch_size(settings: Settings) -> int:
    size = max(_REPLAY_BATCH // (settings.simulation.length + len(settings.market.states)), 1)
    return size // LANES * LANES or size


@lru_cache(maxsize=8)
def _always_asking(horizon: Horizon, by_period: bool) -> Floats:
    """What a κ of 1 in every period adds to each quantity."""
    return layout.as_vector(horizon, by_period, -horizon.weights, horizon.weights, 0)
