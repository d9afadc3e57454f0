"""Every way of asking at its best, beside never asking."""

from typing import Any, NamedTuple

from roboadvise_cli.config.schema import Settings
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.problem import Problem, build_problem
from roboadvise_cli.studies.tuning.counts import CountCurves, count_curves
from roboadvise_cli.studies.tuning.intervals import (
    KAPPA_FACTORS,
    IntervalCurve,
    calendar_curves,
    periodic_curve,
)
from roboadvise_cli.studies.tuning.outcomes import Outcome, changed, for_tuning, outcome_of
from roboadvise_cli.support.progress import Progress

Facts = dict[str, Any]


class Tuned(NamedTuple):
    facts: Facts  # as `tune --json` prints them
    counts: CountCurves
    periodic: IntervalCurve
    calendar: IntervalCurve


def tune(given: Settings, progress: Progress) -> Tuned:
    settings, problem = for_tuning(given), build_problem(given)
    counts = count_curves(settings)
    periodic = periodic_curve(settings)
    progress(1, 4)
    calendars = calendar_curves(settings)
    progress(3, 4)
    never, calendar = outcome_of("never", settings), calendars[1]

    def at(curve: IntervalCurve, every: int) -> Facts:
        return {"every": every, **_facts(curve.at(every), problem)}

    facts = _algorithm_one(counts, settings, problem) | {
        "periodic": at(periodic, periodic.best())
        | {"near": periodic.near(), "config": at(periodic, settings.advisor.every)},
        "never": _facts(never, problem),
        "calendar": at(calendar, calendar.best()) | {"near": calendar.near()},
        "adaptive": _facts(outcome_of("adaptive", settings), problem),
        "sensitivity": [
            {
                "kappa": factor * problem.kappa,
                "change": curve.settings.investor.change,
                "every": curve.best(factor),
                "asking_pays": curve.regret(curve.best(factor), factor) < never.regret,
            }
            for factor in KAPPA_FACTORS
            for curve in calendars.values()
        ],
        "trials": settings.simulation.trials,
    }
    if gap := settings.advisor.max_gap:
        facts["max_gap"] = at(calendar, calendar.best(at_most=gap))
    return Tuned(facts, counts, periodic, calendar)


def _facts(outcome: Outcome, problem: Problem) -> Facts:
    return {
        "regret": outcome.regret,
        "regret_std_error": outcome.std_error,
        "regret_bp_per_year": outcome.regret * problem.horizon.bp_per_year,
        "ask_cost": outcome.discounted_asks * problem.kappa,
        "asks": outcome.asks,
    }


def _algorithm_one(counts: CountCurves, settings: Settings, problem: Problem) -> Facts:
    names = problem.chain.names
    choices = (
        dict(zip(names, per_state(settings.advisor.C, names), strict=True)),
        counts.best,
        dict(zip(names, counts.best_by_state, strict=True)),
    )
    outcomes = [outcome_of("robo_advisor", changed(settings, "advisor", C=choice)) for choice in choices]
    own, single, by_state = (
        {"C": choice, **_facts(outcome, problem)}
        | {"saving_bp_per_year": (outcomes[0].regret - outcome.regret) * problem.horizon.bp_per_year}
        for choice, outcome in zip(choices, outcomes, strict=True)
    )
    return single | {"by_state": by_state, "config": own}
