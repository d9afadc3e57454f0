"""Running every point of an experiment through the engines, into tables."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from roboadvise_cli.advisors.custom import is_own, search_also
from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.config.schema import PAPER_MODELS, Config
from roboadvise_cli.config.sweep import Point, sweep_points
from roboadvise_cli.engines.exact import exact_values
from roboadvise_cli.engines.layout import vector_length
from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.monte_carlo import Job, jobs_for
from roboadvise_cli.model.problem import Problem, build_problem, warn_of_shared_choices
from roboadvise_cli.runs.checkpoint import Checkpoint
from roboadvise_cli.runs.executor import Executor, Task
from roboadvise_cli.runs.tables import Estimate, Tables
from roboadvise_cli.support.errors import InputError, NoExactValueError, SettingError, listed, warn
from roboadvise_cli.support.progress import Progress, reporting

ENGINES = ("monte-carlo", "exact")


@dataclass(frozen=True)
class Experiment:
    """A config that has passed every check which can be made without running it."""

    config: Config
    engine: str
    points: tuple[Point, ...]

    @property
    def own_advisors(self) -> list[str]:
        return sorted({name for point in self.points for name in point.settings.models if is_own(name)})


def prepare(config: Config, engine: str = "monte-carlo") -> Experiment:
    """Check that each advisor can play each point. This imports and tries users' own advisors."""
    if engine not in ENGINES:
        raise InputError(f"unknown engine {engine!r}; use one of: {listed(ENGINES)}")
    warned = False
    with config.source.locating():
        points = sweep_points(config)
        if any(is_own(name) for point in points for name in point.settings.models):
            search_also(Path())
            search_also(config.source.path.parent if config.source.path else Path())
        for point in points:
            problem = build_problem(point.settings)
            with point.blamed():
                _check_models(point.settings.models, problem, engine)
            warned = warned or warn_of_shared_choices(problem, config.source)
    return Experiment(config, engine, points)


def compute(experiment: Experiment, executor: Executor, checkpoint: Checkpoint | None = None) -> Tables:
    tables = Tables()
    missing: dict[str, str] = {}
    with experiment.config.source.locating(), reporting(experiment.config.name) as progress:
        simulated = _simulated(experiment, executor, checkpoint or Checkpoint(), progress)
        with closing(simulated):
            for point, problem, moments in simulated:
                for model in point.settings.models:
                    estimate = _estimate(point, problem, model, moments.get(model), missing)
                    tables.add(point.swept, model, problem.horizon, estimate)
    for model, reason in missing.items():
        warn(f"{experiment.config.source}: the exact columns of {model} are left empty: {reason}")
    return tables


def _check_models(models: list[str], problem: Problem, engine: str) -> None:
    advisors = [describe(name) for name in models]
    if engine == "exact" and not any(advisor.exact for advisor in advisors):
        raise SettingError("models", f"{listed(models)} has no exact value; use --engine monte-carlo")
    for advisor in advisors:
        if advisor.check:
            advisor.check(problem)


def _estimate(
    point: Point, problem: Problem, model: str, sampled: tuple[Moments, int] | None, missing: dict[str, str]
) -> Estimate:
    by_period = point.settings.simulation.by_period
    try:
        exact = exact_values(problem, model, by_period)
    except NoExactValueError as reason:
        if sampled is None and describe(model).exact:
            with point.blamed():
                raise SettingError(
                    "models", f"{model} has no exact value: {reason}; use --engine monte-carlo"
                ) from None
        if sampled is None or describe(model).exact:
            missing.setdefault(model, str(reason))
        exact = np.full(vector_length(problem.horizon, by_period), np.nan)
    if sampled is None:
        return Estimate(exact, np.abs(exact) * 0, exact)
    moments, row = sampled
    return Estimate(moments.mean[row], moments.std_error[row], exact)


def _simulated(
    experiment: Experiment, executor: Executor, checkpoint: Checkpoint, progress: Progress
) -> Generator[tuple[Point, Problem, dict[str, tuple[Moments, int]]], None, None]:
    """Each point as soon as its jobs are done, with the moments and the row of each model."""
    sampling = experiment.engine == "monte-carlo"
    jobs = [jobs_for(point.settings) if sampling else [] for point in experiment.points]
    every_job = [job for group in jobs for job in group]
    total = sum(_work(job, job.settings.simulation.trials) for job in every_job)
    done = sum(
        _work(job, moments.trials) for job, moments in zip(every_job, checkpoint.moments, strict=False)
    )
    first_batches = [checkpoint.batches_done(number, job) for number, job in enumerate(every_job)]

    def tasks() -> Iterator[Task]:
        for job, first in zip(every_job, first_batches, strict=True):
            yield from (Task(job, batch) for batch in range(first, job.batches))

    number = 0
    with checkpoint.keeping(), closing(executor.in_order(tasks())) as results:
        for index, (point, group) in enumerate(zip(experiment.points, jobs, strict=True)):
            rows: dict[str, tuple[Moments, int]] = {}
            for job in group:
                for _ in range(first_batches[number], job.batches):
                    with point.blamed():
                        batch = next(results)
                    checkpoint.add(number, batch)
                    done += _work(job, batch.trials)
                    progress(done, total)
                rows |= {model: (checkpoint.moments[number], row) for row, model in enumerate(job.models)}
                number += 1
            yield point, build_problem(point.settings), rows
            if not sampling:
                progress(index + 1, len(jobs))


def _work(job: Job, trials: int) -> int:
    # Other advisors take about ten times as long as the kernel, and the progress bar should be even.
    return trials * job.settings.simulation.length * (1 if job.models == PAPER_MODELS else 10)
