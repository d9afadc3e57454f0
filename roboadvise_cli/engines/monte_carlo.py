"""Cut Monte Carlo work into jobs, and jobs into batches that depend on the settings alone.

Points of a sweep that would do the same work share a job.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors import algorithm_one
from roboadvise_cli.advisors.algorithm_one import AlgorithmOne
from roboadvise_cli.advisors.description import FOR_EVERY_ADVISOR, Description
from roboadvise_cli.config.entries import Model, models_of
from roboadvise_cli.config.schema import PAPER_MODELS, AdvisorSettings, Investor, Settings
from roboadvise_cli.engines import by_investor, kernel, layout
from roboadvise_cli.engines.estimator import is_conditional
from roboadvise_cli.engines.lanes import LANES
from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.simulation import Simulation
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.model.parameters import Solver, traits_of, unsupported
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.wording import Z_95

# Trial-periods in a batch: some milliseconds of work, so that Python's share is small and Ctrl-C is quick.
_KERNEL_BATCH = 2**22
_LOOP_BATCH = 2**18
_LEAST_TRIALS_TO_STOP = 200  # with fewer, a standard error is itself too rough
_LEAST_COHORTS_TO_STOP = 30
_LEAST_SPREAD = 0.001  # of wealth: the root of the trials' summed squared deviations
_MOST_KAPPAS = 25  # in one job; each adds a little to the time and the size of a batch


class Simulator(NamedTuple):
    play: Callable[[int], Moments]  # from a batch's number. Any thread may call it
    sequential: (
        bool  # it runs a user's Python, which may keep state, so its batches should come in their order
    )


class Candidate(NamedTuple):
    """An advisor with the settings under which it is valued."""

    advisor: Description
    settings: Settings
    assumed: Settings | None = None  # what the advisor is told instead; they must offer the same portfolios


class Recording(NamedTuple):
    """What a study wants of the loop, beyond the moments."""

    tally: Callable[[Simulation, Any], Floats] | None = None  # sums over a batch, from its paths
    batch_size: int | None = None
    path: Ints | None = None  # the states that every trial follows
    returns: Floats | None = None  # the real returns along that path
    by_trial: bool = False


@dataclass(frozen=True, eq=False)
class Job(ABC):
    """One pass over the trials of some settings."""

    settings: Settings

    @property
    @abstractmethod
    def batch_size(self) -> int:
        """Return the number of trials in a batch."""

    @property
    @abstractmethod
    def effort(self) -> int:
        """Return roughly how long a period takes, in units of the kernel's time."""

    @abstractmethod
    def row(self, model: str, kappa: float) -> int:
        """Return the row of the moments that has this model at this κ."""

    @abstractmethod
    def _regret_rows(self) -> list[int]:
        """Return the rows whose regret `simulation.precision` applies to."""

    @abstractmethod
    def _player(self) -> tuple[Callable[[int, int], Moments], bool]:
        """Return a function that plays so many trials from a first one, and whether it must go in turn."""

    @property
    def batches(self) -> int:
        return -(-self.settings.simulation.trials // self.batch_size)

    def mean(self, moments: Moments, model: str, problem: Problem) -> Floats:
        """Return one model's quantities, as `layout` lays them out."""
        return np.asarray(moments.mean[self.row(model, problem.kappa)])

    def is_precise(self, moments: Moments) -> bool:
        """Return whether `simulation.precision` lets it stop."""
        wanted = self.settings.simulation.precision
        if (
            wanted is None
            or moments.trials < _LEAST_TRIALS_TO_STOP
            or moments.clusters < _LEAST_COHORTS_TO_STOP
        ):
            return False
        # By the rule of three, what no trial has shown may still befall 3 in that many, and cost all her
        # wealth.
        unseen = 0 if self.has_varied(moments) else 3 / moments.trials
        return max(Z_95 * self._regret_errors(moments).max(initial=0), unseen) < wanted

    def has_varied(self, moments: Moments) -> bool:
        """Return whether the trials have varied.

        If not, a small error may only mean that a rare client was not drawn.
        """
        return bool((moments.trials * self._regret_errors(moments) > _LEAST_SPREAD).all())

    def _regret_errors(self, moments: Moments) -> Floats:
        return moments.std_error[self._regret_rows(), layout.REGRET]

    def simulator(self) -> Simulator:
        simulation = self.settings.simulation
        play, sequential = self._player()

        def simulate(batch: int) -> Moments:
            first = batch * self.batch_size
            return play(first, min(self.batch_size, simulation.trials - first))

        return Simulator(simulate, sequential)


@dataclass(frozen=True, eq=False)
class KernelJob(Job):
    """A job that plays the paper's three models at several values of κ."""

    kappas: tuple[float, ...]

    @cached_property
    def batch_size(self) -> int:
        return max(_KERNEL_BATCH // (self.settings.simulation.length + 8) // LANES, 1) * LANES

    @property
    def effort(self) -> int:
        return 1

    def row(self, model: str, kappa: float) -> int:
        rows = (kernel.OMNISCIENT, kernel.ROBO_ADVISOR + self.kappas.index(kappa), kernel.INVESTOR_ONLY)
        return rows[PAPER_MODELS.index(model)]

    def mean(self, moments: Moments, model: str, problem: Problem) -> Floats:
        mean = super().mean(moments, model, problem)
        if self.row(model, problem.kappa) != kernel.INVESTOR_ONLY:
            return mean
        return mean + problem.kappa * _always_asking(problem.horizon, self.settings.simulation.by_period)

    def _regret_rows(self) -> list[int]:
        return [self.row(name, self.kappas[0]) for name in PAPER_MODELS[1:] if name in self.settings.models]

    def _player(self) -> tuple[Callable[[int, int], Moments], bool]:
        simulation, paper = self.settings.simulation, AlgorithmOne.of(self.settings)
        return kernel.PaperModels(paper, simulation.seed, self.kappas, simulation.by_period).play, False


@dataclass(frozen=True, eq=False)
class LoopJob(Job):
    """A job that plays candidates through the period loop, on the same trials. Each has a row of moments.

    Several candidates may have different horizons, so only their totals are kept.
    """

    candidates: tuple[Candidate, ...]
    recording: Recording = field(default_factory=Recording)

    @cached_property
    def batch_size(self) -> int:
        size = self.recording.batch_size or min(_loop_batch_size(one.settings) for one in self.candidates)
        cohort = self.settings.simulation.cohort or 1
        return cohort if self._may_learn else max(size // cohort, 1) * cohort

    @cached_property
    def _may_learn(self) -> bool:
        """Return whether there are cohorts, and a user's Python that can learn across them."""
        return bool(self.settings.simulation.cohort) and any(
            settings.investor.own or (advisor.own and advisor.build(settings).in_its_market.in_plain_python)
            for advisor, settings, _ in self.candidates
        )

    @property
    def effort(self) -> int:
        return 3 * len(self.candidates)

    def row(self, model: str, kappa: float) -> int:
        return [one.advisor.name for one in self.candidates].index(model)

    def _regret_rows(self) -> list[int]:
        return [row for row, one in enumerate(self.candidates) if not one.advisor.knows_theta]

    def _player(self) -> tuple[Callable[[int, int], Moments], bool]:
        tally, _, path, returns, by_trial = self.recording
        # All are scored in one way, or their noise would not cancel. The filter knows nothing of a real path.
        advisors = [candidate.advisor for candidate in self.candidates]
        conditional = path is None and all(
            is_conditional(candidate.settings, advisors) for candidate in self.candidates
        )
        cohort = self.settings.simulation.cohort
        simulations = [
            Simulation(
                advisor.build(own),
                own.simulation.seed,
                own.simulation.by_period,
                path,
                returns,
                conditional,
                advisor.build(assumed) if assumed else None,
                cohort,
            )
            for advisor, own, assumed in self.candidates
        ]

        def play(first: int, count: int) -> Moments:
            played = [one.play(first, count, paths=by_trial or tally is not None) for one in simulations]
            tallies = tally(simulations[0], played[0].paths) if tally else np.empty(0)
            if len(played) == 1:
                rows = _totals_by_trial(simulations[0], played[0].paths) if by_trial else np.empty((0, 3))
                by_place = _by_place(played[0].regrets, cohort) if cohort else np.empty((0, 3))
                return replace(played[0].moments, tallies=tallies, by_trial=rows, by_place=by_place)
            deviations = np.array([one.regrets - one.regrets.mean() for one in played])
            totals = np.concatenate([one.moments.values[:, : layout.FIRST_YEAR] for one in played])
            return Moments(count, totals, tallies, deviations @ deviations.T)

        if cohort and self._may_learn:
            return lambda first, count: play(first, count).as_one_cluster(cohort), True
        return play, any(one.sequential for one in simulations)


def _by_place(regrets: Floats, cohort: int) -> Floats:
    place = np.arange(len(regrets)) % cohort
    return np.column_stack([np.bincount(place, regrets**power, cohort) for power in range(3)])


def _totals_by_trial(simulation: Simulation, paths: Any) -> Floats:
    return np.column_stack(
        [one.sum(axis=1) for one in (paths["reward"], paths["regret"], simulation.asked(paths))]
    )


def _tally_by_investor(simulation: Simulation, paths: Any) -> Floats:
    problem = simulation.advisor.problem
    return by_investor.tally(
        paths["regret"], paths["true"], problem.horizon.weights, len(problem.choices.theta)
    )


def suits_kernel(settings: Settings) -> bool:
    """Return whether the kernel can play these settings.

    It keeps no single trials, and gives the three models the same answers whoever asked before.
    """
    simulation = settings.simulation
    plain = not (
        simulation.by_investor or simulation.by_trial or simulation.cohort or is_conditional(settings)
    )
    return plain and not unsupported(traits_of(settings), Solver.KERNEL)


def _loop_batch_size(settings: Settings) -> int:
    size = max(_LOOP_BATCH // (settings.simulation.length + len(settings.market.states)), 1)
    return size // LANES * LANES or size


@lru_cache(maxsize=8)
def _always_asking(horizon: Horizon, by_period: bool) -> Floats:
    return layout.cost_of_asks(horizon, by_period, 1.0)


def plan_jobs(
    points: Sequence[Settings], describe: Callable[[str], Description]
) -> tuple[list[Job], list[dict[str, int]]]:
    """Return the jobs, in the order of the points; and for each point, the number of each model's job."""
    jobs: list[Job] = []
    numbers: dict[Hashable, int] = {}

    def number_of(model: Model[Settings]) -> int:
        settings = model.settings
        kappa = settings.investor.kappa
        in_kernel = model.advisor in PAPER_MODELS and suits_kernel(settings)
        advisor = None if in_kernel else describe(model.advisor)
        work = _work(settings, advisor)
        job = jobs[numbers[work]] if work in numbers else None
        if isinstance(job, KernelJob) and kappa not in job.kappas:
            job = replace(job, kappas=(*job.kappas, kappa)) if len(job.kappas) < _MOST_KAPPAS else None
        if job is None:
            numbers[work] = len(jobs)
            jobs.append(_new_job(settings, advisor))
        else:
            jobs[numbers[work]] = job
        return numbers[work]

    needs = [{model.name: number_of(model) for model in models_of(settings)} for settings in points]
    return jobs, needs


def _new_job(settings: Settings, advisor: Description | None) -> Job:
    if advisor is None:
        return KernelJob(settings, (settings.investor.kappa,))
    tally = _tally_by_investor if settings.simulation.by_investor else None
    recording = Recording(tally, by_trial=settings.simulation.by_trial)
    return LoopJob(settings, (Candidate(advisor, settings),), recording)


def _work(settings: Settings, advisor: Description | None) -> Hashable:
    """Return everything that a job's numbers depend on."""
    reads = (*(advisor or algorithm_one.DESCRIPTION).kind.reads(), *FOR_EVERY_ADVISOR)
    if settings.investor.own:  # she is shown the advisor's settings too
        reads = tuple(AdvisorSettings.model_fields)
    shared = (settings.market, settings.portfolios, settings.simulation, _only(settings.advisor, reads))
    if advisor is not None:
        return *shared, settings.investor, advisor.name, is_conditional(settings, [advisor])
    if settings.simulation.precision is not None:  # when it stops depends on κ and on the models
        return *shared, settings.investor, str(settings.models)
    return *shared, _but_kappa(settings.investor)


@lru_cache(maxsize=1024)
def _only(advisor: AdvisorSettings, keys: tuple[str, ...]) -> str:
    return advisor.model_dump_json(include=set(keys))


@lru_cache(maxsize=1024)
def _but_kappa(investor: Investor) -> str:
    return investor.model_dump_json(exclude={"kappa"})
