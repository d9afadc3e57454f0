"""Word the answer to "how often should we ask?"."""

import math
from typing import TYPE_CHECKING, Any

from roboadvise_cli.advisors.registry import labelling, model_label
from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.parameters import traits_of
from roboadvise_cli.results.result import LoadedConfig, ReportEntry, Result, Table
from roboadvise_cli.studies.tune.findings import (
    AtInterval,
    BestCounts,
    BestInterval,
    BestReview,
    Loss,
    Scenario,
    WithoutRule,
)
from roboadvise_cli.studies.tune.intervals import NEAR_BP
from roboadvise_cli.support.errors import listed
from roboadvise_cli.support.wording import (
    BASIS_POINTS,
    BASIS_POINTS_NOTE,
    OutputFormat,
    TextTable,
    in_basis_points,
    number,
    period_name,
    with_95_percent,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TIE = 0.05  # bp a year, which the tables do not show


class Tuning(Result):
    """How often to ask, as `tune` finds it.

    Regrets are totals over the horizon, as fractions of wealth.

    Attributes
    ----------
    config : loaded config
        The settings that were used.
    C : int
        Algorithm 1's best number of asks in each state. It is None unless `models` lists `robo_advisor`.
    regret : float
        Algorithm 1's regret at that C.
    every : int
        The best interval for `periodic`, in periods.
    facts : dict
        What `tune --json` prints. Under `never`, `periodic`, `calendar` and `adaptive` are `regret`,
        `regret_bp_per_year` and `asks`, and under the middle two also `every` and `near`. `sensitivity` has
        the best calendar at other costs of an ask and rates of change, and `rules` what `max_gap`,
        `min_gap` and `discretion` cost.
    by_count : DataFrame
        Each state's part of Algorithm 1's regret, for each C that was tried.
    by_interval, by_calendar : DataFrame
        The regret of `periodic`, and of `calendar`, at each interval that was tried.
    """

    config: LoadedConfig
    algorithm_one: BestCounts | None = None
    periodic: BestReview
    calendar: BestInterval
    never: Loss
    adaptive: Loss
    max_gap: AtInterval | None = None  # the best calendar that the config's `max_gap` allows
    own: dict[str, Loss] | None = None
    sensitivity: list[Scenario]
    rules: dict[str, dict[str, WithoutRule]]  # by rule and model
    trials: int
    by_count: Table
    by_interval: Table
    by_calendar: Table
    _study = "tune"

    @property
    def C(self) -> int | dict[str, int] | None:
        return self.algorithm_one.single.C if self.algorithm_one else None

    @property
    def regret(self) -> float | None:
        return self.algorithm_one.single.regret if self.algorithm_one else None

    @property
    def every(self) -> int:
        return self.periodic.every

    @property
    def facts(self) -> dict[str, Any]:
        facts = super().facts
        counts = facts.pop("algorithm_one", {"single": {}})
        return {**counts.pop("single"), **counts, **facts}

    @property
    def _free_adaptive(self) -> Loss:
        """Return `adaptive` without `max_gap`, which does not bind the best calendar either."""
        return self.rules["max_gap"]["adaptive"] if "max_gap" in self.rules else self.adaptive

    def _report_entry(self) -> ReportEntry:
        with labelling(self.config):
            advice = _recommendation(self.config, self)
        return super()._report_entry()._replace(title="How often to ask", recommendation=advice)

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        tables = [_advisors(self.config, self), _sensitivity(self.config, self)]
        if self.rules:
            tables.append(_rules(self.config, self))
        if self.algorithm_one:  # it comes next for the paper's investor, whom it was made for
            tables.insert(len(tables) if traits_of(self.config) else 1, _algorithm_one(self.algorithm_one))
        return tables

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.tune.figure import draw_tuning

        curves = {
            "periodic": (self.by_interval, self.periodic),
            "calendar": (self.by_calendar, self.calendar),
        }
        levels = {"never": self.never, "adaptive": self._free_adaptive}
        return draw_tuning(self.config, curves, levels, self.adaptive, self.by_count, self.algorithm_one)


def _answer(config: Config, tuning: Tuning) -> str:
    """Return the headline. Any row that beats the best calendar within the rules is named before it."""
    calendar = tuning.max_gap or tuning.calendar
    on_a_calendar = _best_calendar(config, tuning)
    if tuning.max_gap and calendar.every < tuning.calendar.every:
        gain = tuning.never.regret_bp_per_year - calendar.regret_bp_per_year
        on_a_calendar = (
            f"Ask every {calendar.every:,} {period_name(config.simulation.periods_per_year)}s, the best that "
            f"max_gap allows. That {'saves' if gain > 0 else 'costs'} "
            f"{abs(gain):.1f} bp a year against never asking."
        )
    return _after_the_leaders(config, tuning, on_a_calendar)


def _after_the_leaders(config: Config, tuning: Tuning, on_a_calendar: str) -> str:
    """Return a sentence on the best calendar, after one on each of the best three rows that beat it."""
    calendar = tuning.max_gap or tuning.calendar
    to_beat = min(
        calendar.regret_bp_per_year, math.inf if tuning.max_gap else tuning.never.regret_bp_per_year
    )
    ranked = sorted(_rivals(config, tuning).items(), key=lambda rival: rival[1].regret)
    leaders = [(label, loss) for label, loss in ranked if loss.regret_bp_per_year < to_beat - _TIE]
    if not leaders:
        return on_a_calendar
    (best, least), *others = leaders
    within = " within max_gap" if tuning.max_gap else ""
    sentences = [f"{best} does best{within}: it loses {least.regret_bp_per_year:z.1f} bp a year."]
    sentences += [f"{label} loses {loss.regret_bp_per_year:z.1f}." for label, loss in others[:2]]
    return " ".join([*sentences, f"On a calendar, {on_a_calendar[0].lower()}{on_a_calendar[1:]}"])


def _rivals(config: Config, tuning: Tuning) -> dict[str, Loss]:
    """Return the rows other than the calendar and never asking, where they keep to `max_gap`."""
    rivals = {model_label(name): loss for name, loss in (tuning.own or {}).items()}
    rivals["Adaptive, which times its own asks,"] = tuning.adaptive
    if (every := tuning.periodic.every) <= (config.advisor.max_gap or every):
        unit = period_name(config.simulation.periods_per_year)
        when = "just once" if every >= config.simulation.length else f"every {every:,} {unit}s"
        rivals[f"A review {when}, which holds her latest answer,"] = tuning.periodic
    if tuning.algorithm_one and not tuning.max_gap:
        single, by_state = tuning.algorithm_one.single, tuning.algorithm_one.by_state
        rivals[f"Algorithm 1 with C = {single.C}"] = single
        if by_state.regret_bp_per_year < single.regret_bp_per_year - _TIE:
            rivals["Algorithm 1 with a C for each state"] = by_state
    return rivals


def _best_calendar(config: Config, tuning: Tuning) -> str:
    best, periods, comes_forward = (
        tuning.calendar,
        config.simulation.length,
        "initiative" in traits_of(config),
    )
    (least, most), unit = best.near, period_name(config.simulation.periods_per_year)
    gain = tuning.never.regret_bp_per_year - best.regret_bp_per_year
    if gain <= 0 and tuning._free_adaptive.regret < 0.97 * tuning.never.regret:
        waiting = ", and waiting for her to come forward is better" * comes_forward
        return f"Asking at a fixed interval never pays{waiting}. Only adaptive does better than never asking."
    if gain <= 0:
        opening = "Wait for her to come forward" if comes_forward else "Asking never pays"
        return f"{opening}: the best calendar costs {-gain:z.1f} bp a year more than never asking."
    little = f"costs under {NEAR_BP:g} bp a year more"
    if best.every >= periods:
        answer = "Ask once, and " + ("then wait for her to come forward" if comes_forward else "never again")
        answer += f"; every {least:,} {unit}s {little}" if least < periods else ""
    else:
        answer = f"Ask about every {best.every:,} {unit}s" if best.every > 1 else f"Ask every {unit}"
        answer += ", counted from her last contact" * comes_forward
        if comes_forward and most >= periods:
            answer += f"; asking once and then waiting for her {little}"
        elif least < most:
            answer += f"; {least:,} to {most:,} {little}"
    return f"{answer}. That saves {gain:.1f} bp a year against never asking."


def _recommendation(config: Config, tuning: Tuning) -> str:
    """Return what to do within the firm's rules, and what that saves against today's review."""
    best, unit = (
        tuning.max_gap or tuning.calendar,
        period_name(config.simulation.periods_per_year),
    )
    review = f"a review every {config.advisor.every:,} {unit}s"
    if not tuning.max_gap and best.regret >= tuning.never.regret:
        return _answer(config, tuning)

    def how_often(every: int) -> str:
        return "just once" if every >= config.simulation.length else f"about every {every:,} {unit}s"

    what = f"each client {how_often(best.every)}"
    saving = f"{tuning.periodic.config.regret_bp_per_year - best.regret_bp_per_year:z.1f} bp"
    return _after_the_leaders(
        config, tuning, f"Ask {what}, and weigh all her answers: that saves {saving} a year against {review}."
    )


def _advisors(config: Config, tuning: Tuning) -> TextTable:
    plans: dict[str, Loss] = {
        model_label("never"): tuning.never,
        model_label("periodic"): tuning.periodic.config,
        "Review at its best": tuning.periodic,
        f"{model_label('calendar')} at its best": tuning.calendar,
        model_label("adaptive"): tuning._free_adaptive,
    }
    if tuning.max_gap:
        plans[f"{model_label('calendar')}, max_gap"] = tuning.max_gap
        plans[f"{model_label('adaptive')}, max_gap"] = tuning.adaptive
    plans |= {model_label(name, tuning.own or ()): one for name, one in (tuning.own or {}).items()}
    rows = [[title, _interval(plan.every, config), *_cells(plan)] for title, plan in plans.items()]
    notes = [
        "A review holds her latest answer. A calendar weighs all her answers against what is known of "
        "clients, and adaptive also times its asks.",
        *(["Never ask still learns from clients who come forward."] * ("initiative" in traits_of(config))),
        *(["Every row keeps to the firm's discretion."] * ("discretion" in tuning.rules)),
        BASIS_POINTS_NOTE,
        f"A ± is the 95% interval from {tuning.trials:,} trials; other figures are exact.",
    ]
    headings = ["", "every", "asks", "regret", *BASIS_POINTS]
    return TextTable(headings, rows, title=_answer(config, tuning), note="\n".join(notes))


def _rules(config: Config, tuning: Tuning) -> TextTable:
    advisor, unit = config.advisor, period_name(config.simulation.periods_per_year)
    held = "No more risk than" if advisor.discretion == "safer" else "She holds"
    words = {
        "max_gap": f"A contact at least every {advisor.max_gap} {unit}s (max_gap)",
        "min_gap": f"No request within {advisor.min_gap} {unit}s of a contact (min_gap)",
        "discretion": f"{held} her latest answer (discretion)",
    }
    rows = [
        [words[rule], *(number(one.cost_bp_per_year, 1) for one in costs.values())]
        for rule, costs in tuning.rules.items()
    ]
    note = "Each advisor is at its best, with the rule and without it."
    note += " Any other rule stays in force." * (len(rows) > 1)
    note += " A calendar keeps its schedule, whatever min_gap is." * ("min_gap" in tuning.rules)
    headings = ["rule", model_label("calendar"), model_label("adaptive")]
    return TextTable(headings, rows, title="What each of the firm's rules costs, in bp a year", note=note)


def _sensitivity(config: Config, tuning: Tuning) -> TextTable:
    cells = {(one.change, one.kappa): one for one in tuning.sensitivity}
    changes, kappas = (list(dict.fromkeys(values)) for values in zip(*cells, strict=True))
    rows = [
        [
            f"{change * 100:.3g}%",
            *(
                _interval(one.every, config) if one.asking_pays else "never"
                for one in (cells[change, kappa] for kappa in kappas)
            ),
        ]
        for change in changes
    ]
    unit = period_name(config.simulation.periods_per_year)
    title = f"The best calendar, in {unit}s between asks, by the rate of change and the cost of an ask"
    note = "Both are uncertain. The middle cell has the config's own values." * (len(rows) == 3)
    headings = [f"change a {unit}", *(f"κ = {kappa * 100:.3g}%" for kappa in kappas)]
    return TextTable(headings, rows, title=title, note=note)


def _algorithm_one(best: BestCounts) -> TextTable:
    plans = {"the config's own": best.config, "best single": best.single, "best by state": best.by_state}
    rows, notes = [], []
    for title, plan in plans.items():
        counts = plan.C if isinstance(plan.C, dict) else {"": plan.C}
        alike = len(set(counts.values())) == 1
        rows.append([title, str(max(counts.values())) if alike else "varies", *_cells(plan)])
        if not alike:
            by_state = listed((f"{state} {count}" for state, count in counts.items()), 100)
            notes.append(f"{title.capitalize()}: {by_state}.")
    title = f"{model_label('robo_advisor')} (Algorithm 1) asks C times in each state and then stops"
    return TextTable(["", "C", "asks", "regret", *BASIS_POINTS], rows, title=title, note="\n".join(notes))


def _interval(every: int | None, config: Config) -> str:
    return "" if every is None else "once" if every >= config.simulation.length else f"{every:,}"


def _cells(plan: Loss) -> list[str]:
    regret = with_95_percent(plan.regret, plan.regret_std_error, 2)
    return [number(plan.asks, 1), regret, *in_basis_points(vars(plan))]
