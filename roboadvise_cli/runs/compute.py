"""Run every point of an experiment through the engines, into tables."""

from collections import deque
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from roboadvise_cli.config.entries import Model, models_of
from roboadvise_cli.config.schema import Settings
from roboadvise_cli.engines.estimator import estimator_note
from roboadvise_cli.engines.exact import exact_values
from roboadvise_cli.engines.layout import vector_length
from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.monte_carlo import Job, plan_jobs
from roboadvise_cli.model.problem import Problem, build_problem
from roboadvise_cli.runs.checkpoint import Checkpoint
from roboadvise_cli.runs.executor import Executor, run_jobs
from roboadvise_cli.runs.experiment import Experiment
from roboadvise_cli.runs.tables import Estimate, Tables, cell_of, tables_of
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import NoExactValueError, SettingError, note
from roboadvise_cli.support.progress import reporting

_POINTS_AHEAD = 256

_Exacts = list[tuple[Model[Settings], Floats]]


def compute(experiment: Experiment, executor: Executor, checkpoint: Checkpoint | None = None) -> Tables:
    config, points = experiment.config, experiment.points
    sampling, notes = experiment.engine != "exact", dict[str, str]()
    jobs, needs = plan_jobs([point.settings for point in points] * sampling, experiment.advisor)
    counted = sampling and any(point.settings.simulation.precision for point in points)
    finished: list[Moments] = []
    estimates: list[Estimate] = []
    with (
        config.source.locating(),
        reporting(config.name) as progress,
        closing(run_jobs(jobs, executor, checkpoint or Checkpoint(), progress)) as results,
    ):
        for index, (point, exacts) in enumerate(zip(points, _exact_ahead(experiment, notes), strict=True)):
            problem = build_problem(point.settings)
            swept = {key: cell_of(value) for key, value in point.swept.items()}
            for model, exact in exacts:
                labels = swept | {"model": model.name}
                if not sampling:
                    estimates.append(_estimate(labels, problem, exact, np.abs(exact) * 0, exact))
                    continue
                while len(finished) <= (number := needs[index][model.name]):
                    with point.blamed():
                        finished.append(next(results))
                estimates.append(
                    _sampled(jobs[number], finished[number], model.advisor, labels, problem, exact, notes)
                )
            if not sampling:
                progress(index + 1, len(points))
    for text in notes.values():
        note(f"{config.source}: {text}")
    return tables_of(estimates, counted)


def _exact_ahead(experiment: Experiment, notes: dict[str, str]) -> Iterator[_Exacts]:
    """Yield each point's exact values. They gain on the sampling, so that few are left for after its end."""
    sampling, ready = experiment.engine != "exact", deque[_Exacts]()
    for number, point in enumerate(experiment.points):
        with point.blamed():
            ready.append([(model, _exact(experiment, model, notes)) for model in models_of(point.settings)])
        if number % 2 == 0 or len(ready) > _POINTS_AHEAD * sampling:
            yield ready.popleft()
    yield from ready


def _exact(experiment: Experiment, entry: Model[Settings], notes: dict[str, str]) -> Floats:
    """Return the model's exact quantities, or NaN where it has none."""
    model, name, settings = entry
    advisor = experiment.advisor(name)
    problem = build_problem(settings)
    sampling = experiment.engine != "exact"
    try:
        return exact_values(advisor.build(settings, problem), settings.simulation.by_period)
    except NoExactValueError as reason:
        if advisor.exact and not sampling:
            text = f"{model} has no exact value: {reason}; use --engine monte-carlo"
            raise SettingError("models", text) from None
        if advisor.exact or not sampling:
            notes.setdefault(model, f"the exact columns of {model} are left empty: {reason}")
        return np.full(vector_length(problem.horizon, settings.simulation.by_period), np.nan)


def _sampled(
    job: Job,
    moments: Moments,
    model: str,
    labels: dict[str, Any],
    problem: Problem,
    exact: Floats,
    notes: dict[str, str],
) -> Estimate:
    if job.settings.simulation.precision and not job.is_precise(moments):
        text = (
            f"the precision was not reached in {moments.trials:,} trials; "
            "raise simulation.trials, which is the most"
        )
        why = (
            ""
            if job.has_varied(moments)
            else "no trial varied much, and a rare client may not have been drawn, so "
        )
        notes.setdefault("precision", why + text)
    if note := estimator_note(job.settings):
        notes.setdefault("estimator", note)
    error = moments.std_error[job.row(model, problem.kappa)]
    estimate = _estimate(labels, problem, job.mean(moments, model, problem), error, exact)
    return estimate._replace(
        trials=moments.trials, tallies=moments.tallies, by_trial=moments.by_trial, by_place=moments.by_place
    )


def _estimate(
    labels: dict[str, Any], problem: Problem, mean: Floats, error: Floats, exact: Floats
) -> Estimate:
    return Estimate(labels, problem.horizon, problem.kappa, problem.choices.theta, mean, error, exact)
