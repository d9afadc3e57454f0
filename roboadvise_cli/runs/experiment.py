"""This module runs every point of an experiment through the engines, into tables."""

from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roboadvise_cli.advisors.description import Description
from roboadvise_cli.advisors.own.code import ADVISOR, is_own
from roboadvise_cli.advisors.own.loaded import OwnCode, check_options, load_code
from roboadvise_cli.advisors.registry import describe, own_investors
from roboadvise_cli.config.schema import Config, Settings
from roboadvise_cli.config.sweep import Point, sweep_points
from roboadvise_cli.engines.estimator import estimator_note
from roboadvise_cli.engines.exact import exact_values
from roboadvise_cli.engines.layout import vector_length
from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.monte_carlo import Job, plan_jobs
from roboadvise_cli.engines.simulation import Simulation
from roboadvise_cli.model.problem import Problem, build_problem, warn_of_cut_mistakes, warn_of_shared_choices
from roboadvise_cli.runs.checkpoint import Checkpoint
from roboadvise_cli.runs.executor import Executor, run_jobs
from roboadvise_cli.runs.tables import Estimate, Tables, cell_of
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import NoExactValueError, SettingError, check_choice, listed, warn
from roboadvise_cli.support.progress import reporting

ENGINES = ("monte-carlo", "exact")
_REHEARSED_CELLS = 1000
_POINTS_AHEAD = 256
_WAITING_VALUES = 2500  # that go into the tables together


@dataclass(frozen=True)
class Experiment:
    """Holds a config that has passed every check which can be made without running it."""

    config: Config
    engine: str
    points: tuple[Point, ...]
    own: dict[str, OwnCode]  # advisors
    investors: dict[str, OwnCode]

    def advisor(self, name: str) -> Description:
        return replace(describe(name), own=self.own.get(name), investors=self.investors)


def prepare(config: Config, engine: str = "monte-carlo", rehearse: bool = False) -> Experiment:
    """Check that each advisor can play each point. This imports users' code.

    Code in plain Python may learn from the clients whom it meets, so it is tried only with `rehearse`.
    """
    check_choice("engine", engine, ENGINES)
    warned = told_of_cut = False
    with config.source.locating(), reporting(f"checking {config.name}") as progress:
        points = sweep_points(config)
        names = filter(is_own, {name for point in points for name in point.settings.models})
        own = {name: load_code(name, config.source, ADVISOR) for name in sorted(names)}
        investors = own_investors((point.settings for point in points), config.source)
        experiment = Experiment(config, engine, points, own, investors)
        for number, point in enumerate(points):
            with point.blamed():
                problem = build_problem(point.settings)
                _check_models(experiment, point.settings, problem, rehearse)
            if not warned and "robo_advisor" in point.settings.models:
                warned = warn_of_shared_choices(problem, config.source)
            told_of_cut = told_of_cut or warn_of_cut_mistakes(problem, config.source)
            progress(number + 1, len(points))
    for key in ("by_investor", "by_trial") if engine == "exact" else ():
        if getattr(config.simulation, key):
            warn(f"{config.source}: {key} needs trials, so the exact engine ignores it")
    return experiment


def compute(experiment: Experiment, executor: Executor, checkpoint: Checkpoint | None = None) -> Tables:
    config, points, tables = experiment.config, experiment.points, Tables()
    sampling, notes = experiment.engine != "exact", dict[str, str]()
    jobs, needs = plan_jobs([point.settings for point in points] * sampling, experiment.advisor)
    counted = sampling and any(point.settings.simulation.precision for point in points)
    finished: list[Moments] = []
    waiting: list[Estimate] = []
    with (
        config.source.locating(),
        reporting(config.name) as progress,
        closing(run_jobs(jobs, executor, checkpoint or Checkpoint(), progress)) as results,
    ):
        for index, (point, exacts) in enumerate(zip(points, _exact_ahead(experiment, notes), strict=True)):
            problem = build_problem(point.settings)
            swept = {key: cell_of(value) for key, value in point.swept.items()}
            for model, exact in exacts.items():
                labels = swept | {"model": model}
                if not sampling:
                    waiting.append(Estimate(labels, problem, exact, np.abs(exact) * 0, exact))
                    continue
                while len(finished) <= (number := needs[index][model]):
                    with point.blamed():
                        finished.append(next(results))
                waiting.append(_sampled(jobs[number], finished[number], labels, problem, exact, notes))
            if len(waiting) * len(exact) > _WAITING_VALUES or index + 1 == len(points):
                tables.add(waiting, counted)
                waiting.clear()
            if not sampling:
                progress(index + 1, len(points))
    for note in notes.values():
        warn(f"{config.source}: {note}")
    return tables


def _exact_ahead(experiment: Experiment, notes: dict[str, str]) -> Iterator[dict[str, Floats]]:
    """Yield each point's exact values. They gain on the sampling, so that few are left for after its end."""
    sampling, ready = experiment.engine != "exact", deque[dict[str, Floats]]()
    for number, point in enumerate(experiment.points):
        settings, problem = point.settings, build_problem(point.settings)
        with point.blamed():
            advisors = map(experiment.advisor, settings.models)
            ready.append({one.name: _exact(settings, problem, one, sampling, notes) for one in advisors})
        if number % 2 == 0 or len(ready) > _POINTS_AHEAD * sampling:
            yield ready.popleft()
    yield from ready


def _check_models(experiment: Experiment, settings: Settings, problem: Problem, rehearse: bool) -> None:
    advisors = [experiment.advisor(name) for name in settings.models]
    if experiment.engine == "exact" and not any(advisor.exact for advisor in advisors):
        raise SettingError(
            "models", f"{listed(settings.models)} has no exact value; use --engine monte-carlo"
        )
    check_options(settings.advisor.options, experiment.own.values())
    for description in (one for one in advisors if one.own or one.may_refuse or settings.investor.own):
        advisor = description.build(settings, problem)
        advisor.check()
        if description.own or advisor.client:  # a few trials find most faults before any long work
            simulation = Simulation(advisor, settings.simulation.seed)
            if rehearse or not simulation.sequential:
                simulation.play(0, max(_REHEARSED_CELLS // problem.horizon.periods, 1))


def _exact(
    settings: Settings, problem: Problem, advisor: Description, sampling: bool, notes: dict[str, str]
) -> Floats:
    """Return the advisor's exact quantities, or NaN where it has none."""
    model = advisor.name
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
    job: Job, moments: Moments, labels: dict[str, Any], problem: Problem, exact: Floats, notes: dict[str, str]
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
    model = labels["model"]
    error = moments.std_error[job.row(model, problem.kappa)]
    return Estimate(
        labels,
        problem,
        job.mean(moments, model, problem),
        error,
        exact,
        moments.trials,
        moments.tallies,
        moments.by_trial,
    )
