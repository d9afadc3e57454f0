"""Compute what one advisor loses at one setting: exactly where that can be had, and else on
shared draws.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from roboadvise_cli.advisors.own.code import ADVISOR, is_own
from roboadvise_cli.advisors.own.loaded import load_code
from roboadvise_cli.advisors.registry import describe, serving
from roboadvise_cli.config.schema import Config, SomeSettings
from roboadvise_cli.engines.estimator import is_conditional
from roboadvise_cli.engines.layout import ASKS, DISCOUNTED_ASKS, REGRET
from roboadvise_cli.engines.monte_carlo import Candidate
from roboadvise_cli.runs.evaluation import evaluate, exact_value
from roboadvise_cli.support.arrays import Floats

_MOST_PERIODS = 2**24  # played for one candidate, over all its trials
_MOST_IN_PYTHON = 2**17
_LEAST_TRIALS = 200
_ENOUGH_FOR_A_ROUGH_CURVE = 2000


class Outcome(NamedTuple):
    """One advisor's totals over the horizon, for the average client."""

    regret: float
    asks: float
    discounted_asks: float
    std_error: float = 0.0  # of the regret


def changed(settings: SomeSettings, section: str, **values: Any) -> SomeSettings:
    """Return the settings with these keys of one section replaced. The values are not validated."""
    return settings.model_copy(update={section: getattr(settings, section).model_copy(update=values)})


def for_tuning(settings: Config) -> Config:
    """Return the settings with which candidates are played.

    Only totals are needed, and many candidates are played, so their trials are limited.
    """
    periods = _MOST_IN_PYTHON if settings.investor.own else _MOST_PERIODS
    most = max(periods // settings.simulation.length, _LEAST_TRIALS)
    trials = min(settings.simulation.trials, most)
    return changed(
        settings,
        "simulation",
        trials=trials,
        by_period=False,
        by_investor=False,
        by_trial=False,
        precision=None,
    )


def with_fewer_trials_at(settings: Config, change: float) -> Config:
    """Return settings with this rate of change, for finding just the calendar's best interval.

    The conditional estimator tells intervals apart with far fewer trials.
    """
    trials = settings.simulation.trials
    settings = changed(settings, "investor", change=change)
    if is_conditional(settings, [describe("calendar")]):
        trials = max(trials // 5, min(trials, _ENOUGH_FOR_A_ROUGH_CURVE))
    return changed(settings, "simulation", trials=trials)


def candidate_of(model: str, settings: Config) -> Candidate:
    """Return the model as the evaluator takes it, with the config's own investor if it has one."""
    own = load_code(model, settings.source, ADVISOR) if is_own(model) else None
    return Candidate(serving(replace(describe(model), own=own), settings), settings)


def outcome_of(model: str, settings: Config) -> Outcome:
    """Return the model's exact outcome if it has one, and else a simulated one."""
    exact = exact_value(candidate_of(model, settings))
    return simulated(model, [settings])[0] if exact is None else _outcome(exact)


def simulated(model: str, variants: Sequence[Config]) -> list[Outcome]:
    """Return what `run` would give for the model under each of these settings."""
    groups = [[candidate_of(model, settings)] for settings in variants]
    found = evaluate(groups, variants[0].simulation.trials) if groups else []
    return [
        _outcome(one.mean[0], float(one.std_error[0, REGRET]) if one.trials > 1 else 0.0) for one in found
    ]


def _outcome(mean: Floats, std_error: float = 0.0) -> Outcome:
    return Outcome(float(mean[REGRET]), float(mean[ASKS]), float(mean[DISCOUNTED_ASKS]), std_error)
