"""What one advisor loses at one setting: exactly where that can be had, and else on shared draws."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from roboadvise_cli.advisors.description import Advisor
from roboadvise_cli.advisors.registry import describe, serving
from roboadvise_cli.config.schema import Config
from roboadvise_cli.engines.estimator import is_conditional
from roboadvise_cli.engines.exact import exact_values
from roboadvise_cli.engines.layout import ASKS, DISCOUNTED_ASKS, REGRET
from roboadvise_cli.engines.monte_carlo import Job
from roboadvise_cli.runs.checkpoint import Checkpoint
from roboadvise_cli.runs.executor import Threads, run_jobs
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import NoExactValueError

_MOST_PERIODS = 2**24  # played for one candidate, over all its trials
_MOST_IN_PYTHON = 2**17
_LEAST_TRIALS = 200
_ENOUGH_FOR_A_ROUGH_CURVE = 2000


class Outcome(NamedTuple):
    regret: float
    asks: float
    discounted_asks: float
    std_error: float = 0.0  # of the regret


def changed(settings: Config, section: str, **values: Any) -> Config:
    return settings.model_copy(update={section: getattr(settings, section).model_copy(update=values)})


def for_tuning(settings: Config) -> Config:
    """Only totals are needed, and many candidates are played, so their trials are limited."""
    periods = _MOST_IN_PYTHON if settings.investor.own else _MOST_PERIODS
    most = max(periods // settings.simulation.length, _LEAST_TRIALS)
    trials = min(settings.simulation.trials, most)
    return changed(settings, "simulation", trials=trials, by_period=False, by_investor=False, precision=None)


def roughly_at(settings: Config, change: float) -> Config:
    """For finding just the best interval. The conditional estimator tells intervals apart with far fewer
    trials.
    """
    trials = settings.simulation.trials
    if is_conditional(settings := changed(settings, "investor", change=change)):
        trials = max(trials // 5, min(trials, _ENOUGH_FOR_A_ROUGH_CURVE))
    return changed(settings, "simulation", trials=trials)


def advisor_for(model: str, settings: Config) -> Advisor:
    return serving(describe(model), settings).build(settings)


def outcome_of(model: str, settings: Config) -> Outcome:
    try:
        return _outcome(exact_values(advisor_for(model, settings)))
    except NoExactValueError:
        return simulated(model, [settings])[0]


def simulated(model: str, candidates: Sequence[Config]) -> list[Outcome]:
    """Each is what `run` would give."""
    jobs = [Job(settings, serving(describe(model), settings)) for settings in candidates]
    found = run_jobs(jobs, Threads(), Checkpoint(), lambda done, total: None)
    return [
        _outcome(one.mean[0], float(one.std_error[0, REGRET]) if one.trials > 1 else 0.0) for one in found
    ]


def _outcome(mean: Floats, std_error: float = 0.0) -> Outcome:
    return Outcome(float(mean[REGRET]), float(mean[ASKS]), float(mean[DISCOUNTED_ASKS]), std_error)
