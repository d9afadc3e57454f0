"""Value every way of asking at its best, beside never asking."""

import pandas as pd

from roboadvise_cli.advisors.registry import BUILT_IN, describe
from roboadvise_cli.config.entries import advisors_by_name, models_of
from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.values import per_state
from roboadvise_cli.engines.estimator import estimator_note
from roboadvise_cli.model.problem import build_problem, tell_of_cut_mistakes, tell_of_shared_choices
from roboadvise_cli.results.record import files_in, save_files
from roboadvise_cli.results.result import PathLike
from roboadvise_cli.runs.executor import using_threads
from roboadvise_cli.runs.experiment import prepare
from roboadvise_cli.runs.loading import one_point
from roboadvise_cli.studies.tune.counts import CountCurves, count_curves
from roboadvise_cli.studies.tune.findings import (
    AtCount,
    AtInterval,
    BestCounts,
    BestInterval,
    BestReview,
    Loss,
    Scenario,
    WithoutRule,
)
from roboadvise_cli.studies.tune.intervals import (
    KAPPA_FACTORS,
    IntervalCurve,
    best_within,
    calendar_curve,
    calendar_curves,
    periodic_curve,
)
from roboadvise_cli.studies.tune.outcomes import Outcome, changed, for_tuning, outcome_of
from roboadvise_cli.studies.tune.result import Tuning
from roboadvise_cli.support.doubts import Accept, takes_accept
from roboadvise_cli.support.errors import note
from roboadvise_cli.support.progress import Progress, reporting

# The firm's rules, each with the value that lifts it.
_RULES = {"max_gap": None, "min_gap": 1, "discretion": "full"}


@takes_accept
def tune(
    config: ConfigLike,
    *,
    out: PathLike | None = None,
    plot: bool = True,
    threads: int | None = None,
    accept: Accept = None,
) -> Tuning:
    """Find how often to ask, and what asking saves against never asking.

    It tries intervals between asks for a periodic review, which holds her latest answer, and for a calendar,
    which remembers them all. It also values `never` and `adaptive`, and finds Algorithm 1's best C if
    `models` lists it.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline. A sweep is ignored.
        The answer rests most on `investor.kappa`, the cost of an ask, and on `investor.change`, the chance
        in each period that she changes. It also gives the cost of the firm's rules: `advisor.max_gap`,
        `advisor.min_gap` and `advisor.discretion`.
    out : path, optional
        A folder for `<name>_tune.json`, which `report` reads. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.
    threads : int, optional
        By default, every core is used. The numbers are the same on any number.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.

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
    with config.source.locating(), using_threads(threads), reporting("tuning") as progress:
        tell_of_cut_mistakes(build_problem(config), config.source)
        if "robo_advisor" in advisors_by_name(config).values():
            tell_of_shared_choices(build_problem(config), config.source)
        result = _tuned(config, progress)
    save_files(result, files)
    return result


def _tuned(given: Config, progress: Progress) -> Tuning:
    settings = for_tuning(given)
    if why := estimator_note(settings):
        note(f"{given.source}: {why}")
    counts = count_curves(settings) if "robo_advisor" in advisors_by_name(settings).values() else None
    periodic = periodic_curve(settings)
    progress(1, 4)
    calendars = calendar_curves(settings)
    progress(3, 4)
    calendar, gap = calendars[1], settings.advisor.max_gap
    within_rules = {
        "calendar": _at(calendar, best_within(calendar, gap)),
        "adaptive": _loss("adaptive", settings),
    }
    # What she tells us by herself depends on how often she changes.
    nevers = {factor: _loss("never", curve.settings) for factor, curve in calendars.items()}
    own = [
        model
        for model in models_of(settings)
        if model.name not in BUILT_IN and not describe(model.advisor).knows_theta
    ]
    for model in own:
        prepare(model.settings.model_copy(update={"models": [model.advisor]}))  # which checks it
    return Tuning(
        config=given,
        algorithm_one=counts and _best_counts(counts, settings),
        periodic=BestReview(**vars(_best(periodic)), config=_at(periodic, settings.advisor.every)),
        calendar=_best(calendar),
        never=nevers[1],
        adaptive=within_rules["adaptive"],
        max_gap=_at(calendar, best_within(calendar, gap)) if gap else None,
        own={model.name: _loss(model.advisor, model.settings) for model in own} or None,
        sensitivity=[
            Scenario(
                kappa=factor * settings.investor.kappa,
                change=curve.settings.investor.change,
                every=curve.best(factor),
                asking_pays=curve.regret(curve.best(factor), factor) < nevers[rate].regret,
            )
            for factor in KAPPA_FACTORS
            for rate, curve in calendars.items()
        ],
        rules={
            rule: _without(rule, calendar, within_rules)
            for rule, lifted in _RULES.items()
            if getattr(settings.advisor, rule) != lifted
        },
        trials=settings.simulation.trials,
        by_count=_by_count(counts, settings),
        by_interval=_by_interval(periodic),
        by_calendar=_by_interval(calendar),
    )


def _without(rule: str, calendar: IntervalCurve, within_rules: dict[str, Loss]) -> dict[str, WithoutRule]:
    """Return each advisor at its best, with this rule lifted and the others in force."""
    settings = changed(calendar.settings, "advisor", **{rule: _RULES[rule]})
    if rule == "discretion":
        calendar = calendar_curve(settings, (1,), fine=True)
    lifted = {
        "calendar": _at(calendar, best_within(calendar, settings.advisor.max_gap)),
        "adaptive": _loss("adaptive", settings),
    }
    return {
        model: WithoutRule(
            **vars(loss), cost_bp_per_year=within_rules[model].regret_bp_per_year - loss.regret_bp_per_year
        )
        for model, loss in lifted.items()
    }


def _best(curve: IntervalCurve) -> BestInterval:
    return BestInterval(**vars(_at(curve, curve.best())), near=curve.near())


def _at(curve: IntervalCurve, every: int) -> AtInterval:
    return AtInterval(**vars(_as_loss(curve.at(every), curve.settings)) | {"every": every})


def _loss(model: str, settings: Config) -> Loss:
    return _as_loss(outcome_of(model, settings), settings)


def _as_loss(outcome: Outcome, settings: Config) -> Loss:
    bp_per_year = build_problem(settings).horizon.bp_per_year
    return Loss(
        regret=outcome.regret,
        regret_std_error=outcome.std_error,
        regret_bp_per_year=outcome.regret * bp_per_year,
        regret_bp_per_year_std_error=outcome.std_error * bp_per_year,
        ask_cost=outcome.discounted_asks * settings.investor.kappa,
        asks=outcome.asks,
    )


def _best_counts(counts: CountCurves, settings: Config) -> BestCounts:
    names = settings.market.names
    configured = _loss("robo_advisor", settings)

    def at(count: int | dict[str, int]) -> AtCount:
        loss = _loss("robo_advisor", changed(settings, "advisor", C=count))
        saving = configured.regret_bp_per_year - loss.regret_bp_per_year
        return AtCount(**vars(loss), C=count, saving_bp_per_year=saving)

    own = dict(zip(names, per_state(settings.advisor.C, names), strict=True))
    return BestCounts(
        single=at(counts.best),
        by_state=at(dict(zip(names, counts.best_by_state, strict=True))),
        config=AtCount(**vars(configured), C=own, saving_bp_per_year=0.0),
    )


def _by_count(counts: CountCurves | None, settings: Config) -> pd.DataFrame:
    by_state = zip(settings.market.names, counts.regrets.tolist(), strict=True) if counts else ()
    rows = [(name, count, regret) for name, regrets in by_state for count, regret in enumerate(regrets)]
    return pd.DataFrame(rows, columns=["state", "C", "regret"])


def _by_interval(curve: IntervalCurve) -> pd.DataFrame:
    intervals = sorted(curve.tried)
    return pd.DataFrame({"every": intervals, "regret": list(map(curve.regret, intervals))})
