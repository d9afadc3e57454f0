"""The Monte Carlo engine's units of work: jobs, cut into batches that depend on the settings alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roboadvise_cli.advisors.algorithm_one import AlgorithmOne
from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.config.schema import PAPER_MODELS, Settings
from roboadvise_cli.engines.layout import vector_length
from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.model.problem import Problem

# Trial-periods in a batch: some milliseconds of work, so that Python's share is small and Ctrl-C is quick.
_KERNEL_BATCH = 2**22
_REPLAY_BATCH = 2**17
_LEAST_KERNEL_TRIALS = 128


@dataclass(frozen=True, eq=False)
class Job:
    """One pass over a point's trials: the paper's three models together, or one other advisor."""

    settings: Settings
    models: tuple[str, ...]

    @cached_property
    def batch_size(self) -> int:
        periods = self.settings.simulation.length
        if self.models == PAPER_MODELS:
            return max(_KERNEL_BATCH // (periods + 8) // _LEAST_KERNEL_TRIALS, 1) * _LEAST_KERNEL_TRIALS
        return max(_REPLAY_BATCH // (periods + len(self.settings.market.states)), 1)

    @property
    def batches(self) -> int:
        return -(-self.settings.simulation.trials // self.batch_size)

    def simulator(self, problem: Problem) -> Callable[[int], Moments]:
        """A function from a batch's number to its moments. Any thread may call it."""
        from roboadvise_cli.engines import kernel, replay
        from roboadvise_cli.engines.world import build_world

        simulation = self.settings.simulation
        world = build_world(problem, simulation.by_period)
        shape = (len(self.models), vector_length(problem.horizon, simulation.by_period), 2)
        advisor = (AlgorithmOne if self.models == PAPER_MODELS else describe(self.models[0]).build)(problem)

        def simulate(batch: int) -> Moments:
            first = batch * self.batch_size
            count, values = min(self.batch_size, simulation.trials - first), np.zeros(shape)
            if isinstance(advisor, AlgorithmOne):
                kernel.simulate_paper_models(world, advisor.rule, simulation.seed, first, count, values)
            else:
                trials = replay.draw_trials(world, simulation.seed, first, count)
                replay.score(world, advisor.menu, trials, replay.play(advisor, trials), values[0])
            return Moments(count, values)

        return simulate


def jobs_for(settings: Settings) -> list[Job]:
    groups = dict.fromkeys(PAPER_MODELS if name in PAPER_MODELS else (name,) for name in settings.models)
    return [Job(settings, models) for models in groups]
