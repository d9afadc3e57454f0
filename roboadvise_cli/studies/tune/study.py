"""This module values every way of asking at its best, beside never asking."""

from typing import Any, NamedTuple

from roboadvise_cli.advisors.own.code import is_own
from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.values import per_state
from roboadvise_cli.engines.estimator import estimator_note
from roboadvise_cli.model.problem import Problem, build_problem, warn_of_cut_mistakes, warn_of_shared_choices
from roboadvise_cli.reading.sheets import TableSource
from roboadvise_cli.reading.where import Where
from roboadvise_cli.results.record import files_in, save_files
from roboadvise_cli.results.result import PathLike
from roboadvise_cli.runs.executor import using_threads
from roboadvise_cli.runs.experiment import prepare
from roboadvise_cli.runs.loading import one_point
from roboadvise_cli.studies.inputs import Book, read_book
from roboadvise_cli.studies.tune.counts import CountCurves, count_curves
from roboadvise_cli.studies.tune.intervals import (
    KAPPA_FACTORS,
    IntervalCurve,
    best_within,
    calendar_curve,
    calendar_curves,
    periodic_curve,
)
from roboadvise_cli.studies.tune.money import in_money
from roboadvise_cli.studies.tune.outcomes import Outcome, changed, for_tuning, outcome_of
from roboadvise_cli.studies.tune.result import Tuning
from roboadvise_cli.support.errors import InputError, warn
from roboadvise_cli.support.progress import Progress, reporting
from roboadvise_cli.support.tabular import Table, append_rows

Facts = dict[str, Any]
# The firm's rules, each with the value that lifts it.
_RULES = {"max_gap": None, "min_gap": 1, "discretion": "full"}


def tune(
    config: ConfigLike,
    *,
    accounts: "TableSource | None" = None,
    cost: float | str | None = None,
    out: PathLike | None = None,
    plot: bool = True,
    threads: int | None = None,
    where: Where = None,
) -> Tuning:
    """Find how often to ask, and what asking saves against never asking.

    It tries intervals between asks for a periodic review, which holds her latest answer, and for a calendar,
    which remembers them all. It also values `never` and `adaptive`, and finds Algorithm 1's best C.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline. A sweep is ignored.
        The answer rests most on `investor.kappa`, the cost of an ask, and on `investor.change`, the chance
        in each period that she changes. It also gives the cost of the firm's rules: `advisor.max_gap`,
        `advisor.min_gap` and `advisor.discretion`.
    accounts : path or DataFrame, optional
        The columns `client` and `balance`. It then also gives the best interval for each fifth of the book,
        and each policy's requests and cost a year. The other figures are those at the mean balance.
    cost : float or str, optional
        Of one request, in the balances' money. By default it is κ times the mean balance.
    out : path, optional
        A folder for `<name>_tune.json`, which `report` reads. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.
    where : str or list of str, optional
        Keeps only some rows of the accounts, as in "status!=closed".
    threads : int, optional
        By default, every core is used. The numbers are the same on any number.

    Returns
    -------
    Tuning
        Print it for the answer in words. ``facts["calendar"]`` has the best interval, as `every`, and as
        `near` the range of intervals that cost under 1 basis point a year more.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> found = ra.tune({"investor": {"shared": True, "change": "0.3%"}})
    >>> found.facts["calendar"]["every"], found.facts["calendar"]["near"]
    (30, [18, 50])
    >>> [round(found.facts[model]["regret_bp_per_year"]) for model in ("never", "periodic", "calendar")]
    [24, 18, 10]
    """
    config = one_point(config)
    files = files_in(out, f"{config.name}_tune", plot, table=False)
    if (book := read_book(config, accounts, cost, {"where": where})) and cost is not None:
        config = changed(config, "investor", kappa=_kappa_of(book))
    with config.source.locating(), using_threads(threads), reporting("tuning") as progress:
        warn_of_cut_mistakes(build_problem(config), config.source)
        if "robo_advisor" in config.models:
            warn_of_shared_choices(build_problem(config), config.source)
        facts, counts, *curves = _tuned(config, book, progress)
    by_count: Table = {}
    for name, regrets in zip(config.market.names, counts.regrets.tolist(), strict=True):
        append_rows(by_count, {"state": name}, {"C": list(range(len(regrets))), "regret": regrets})
    periodic, calendar = (
        {"every": sorted(curve.tried), "regret": [curve.regret(every) for every in sorted(curve.tried)]}
        for curve in curves
    )
    best = facts["C"], facts["regret"], facts["periodic"]["every"]
    result = Tuning(config, *best, facts, by_count, periodic, calendar)
    save_files(result, {}, files)
    return result


def _kappa_of(book: Book) -> float:
    if (mean := float(book.accounts.balance.mean())) < book.cost:
        raise InputError(
            f"--cost {book.cost:g} is more than the mean balance, {mean:g}; give both in the same money"
        )
    return book.cost / mean


class Tuned(NamedTuple):
    facts: Facts  # as `tune --json` prints them
    counts: CountCurves
    periodic: IntervalCurve
    calendar: IntervalCurve


def _tuned(given: Config, book: Book | None, progress: Progress) -> Tuned:
    settings, problem = for_tuning(given), build_problem(given)
    if note := estimator_note(settings):
        warn(f"{given.source}: {note}")
    counts = count_curves(settings)
    periodic = periodic_curve(settings)
    progress(1, 4)
    calendars = calendar_curves(settings)
    progress(3, 4)
    calendar, gap = calendars[1], settings.advisor.max_gap
    allowed = best_within(calendar, gap)
    # What she tells us by herself depends on how often she changes.
    nevers = {factor: outcome_of("never", curve.settings) for factor, curve in calendars.items()}
    alike = {
        "never": nevers[1],
        "review": periodic.at(settings.advisor.every),
        "calendar": calendar.at(allowed),
    }
    money = in_money(book, calendar, alike) if book else {}
    facts = _algorithm_one(counts, settings, problem) | {
        "periodic": _at(periodic, periodic.best())
        | {"near": periodic.near(), "config": _at(periodic, settings.advisor.every)},
        "never": _facts(nevers[1], problem),
        "calendar": _at(calendar, calendar.best()) | {"near": calendar.near()},
        "adaptive": _facts(outcome_of("adaptive", settings), problem),
        "sensitivity": [
            {
                "kappa": factor * problem.kappa,
                "change": curve.settings.investor.change,
                "every": curve.best(factor),
                "asking_pays": curve.regret(curve.best(factor), factor) < nevers[rate].regret,
            }
            for factor in KAPPA_FACTORS
            for rate, curve in calendars.items()
        ],
        "trials": settings.simulation.trials,
    }
    if own := list(filter(is_own, settings.models)):
        prepare(settings.model_copy(update={"models": own}))  # which checks them
        facts["own"] = {name: _facts(outcome_of(name, settings), problem) for name in own}
    bound: dict[str, Any] = {"calendar": _at(calendar, allowed), "adaptive": facts["adaptive"]}
    if gap:
        facts["max_gap"] = bound["calendar"]
    facts["rules"] = {
        rule: {
            model: lifted
            | {"cost_bp_per_year": bound[model]["regret_bp_per_year"] - lifted["regret_bp_per_year"]}
            for model, lifted in _without(rule, calendar).items()
        }
        for rule, none in _RULES.items()
        if getattr(settings.advisor, rule) != none
    }
    return Tuned(facts | money, counts, periodic, calendar)


def _without(rule: str, calendar: IntervalCurve) -> dict[str, Facts]:
    """Return each advisor at its best, with this rule lifted and the others in force."""
    settings = changed(calendar.settings, "advisor", **{rule: _RULES[rule]})
    if rule == "discretion":
        calendar = calendar_curve(settings, (1,), fine=True)
    return {
        "calendar": _at(calendar, best_within(calendar, settings.advisor.max_gap)),
        "adaptive": _facts(outcome_of("adaptive", settings), build_problem(settings)),
    }


def _at(curve: IntervalCurve, every: int) -> Facts:
    return {"every": every, **_facts(curve.at(every), build_problem(curve.settings))}


def _facts(outcome: Outcome, problem: Problem) -> Facts:
    return {
        "regret": outcome.regret,
        "regret_std_error": outcome.std_error,
        "regret_bp_per_year": outcome.regret * problem.horizon.bp_per_year,
        "regret_bp_per_year_std_error": outcome.std_error * problem.horizon.bp_per_year,
        "ask_cost": outcome.discounted_asks * problem.kappa,
        "asks": outcome.asks,
    }


def _algorithm_one(counts: CountCurves, settings: Config, problem: Problem) -> Facts:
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
