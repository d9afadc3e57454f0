"""Find settings that are valid but probably not what was meant."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from roboadvise_cli.config.assumed import as_seen_by, believers
from roboadvise_cli.config.checks import bounds_of, return_laws
from roboadvise_cli.config.market import Frontier, Holdings, JointLaw, Market, Views
from roboadvise_cli.config.schema import Risk, Settings
from roboadvise_cli.config.values import ROUNDING, parse_number, per_state
from roboadvise_cli.support.doubts import Check
from roboadvise_cli.support.errors import KeyPath, SettingError, listed

# Past these, a figure was most likely meant in percent.
_YEARLY_MEAN = 1.5
_YEARLY_VOLATILITY = 1.5
_YEARLY_RISK_FREE = 0.5
_YEARLY_VIEW = 0.3
_KAPPA = 0.01
# Past these for a year, a figure for one period was most likely meant for the whole year.
_USUAL_YEAR = {"risk_free": 0.1, "mean": 0.3, "volatility": 0.45}
_MOST_LEVERAGE = 10


def typed_in_percent(document: Any) -> set[float]:
    """Return the numbers that were written with a percent sign, which therefore cannot be missing."""
    if isinstance(document, dict | list):
        items = document.values() if isinstance(document, dict) else document
        return set().union(*map(typed_in_percent, items))
    if isinstance(document, str) and "%" in document:
        with suppress(ValueError):
            return {parse_number(document)}
    return set()


def config_doubts(
    settings: Settings, document: dict[str, Any], with_signs: set[float]
) -> Iterator[tuple[Check, SettingError]]:
    """Yield each doubt about one point of a config. `document` is the config as it was typed."""
    unit = "year" if settings.market.quoted == "yearly" else "period"
    units = [
        SettingError(key, f"{value:g} means {value * 100:g}% a {unit}; did you mean {value:g}%?")
        for key, value in large_rates(settings)
        if value not in with_signs
    ]
    units += _large_sd(settings)
    if (frontier := settings.portfolios.frontier) is not None:
        units += _bounds_without_percent(frontier, settings.market.assets or [], with_signs)
    if "quoted" not in (document.get("market") or {}) and settings.simulation.periods_per_year > 1:
        units += _yearly_views(settings)
        units += [] if document.get("calibration") or units else _yearly_figures(settings, with_signs)
    views = settings.investor.views
    for check, errors in (
        (Check.UNITS, units),
        (Check.BORROWING, _borrowing(settings)),
        (Check.VIEWS, _contradictions(views, settings.market) if views else ()),
        (Check.NO_EFFECT, _idle_keys(settings)),
    ):
        for error in errors:
            yield check, error


def large_rates(settings: Settings) -> list[tuple[KeyPath, float]]:
    """Return the rates that are so large that they were most likely meant in percent."""

    def large_in(some: Settings) -> list[tuple[KeyPath, float]]:
        return [
            (key, value) for key, value, usual in _rates(some) if value is not None and abs(value) > usual
        ]

    true = large_in(settings)
    assumed: list[tuple[KeyPath, float]] = [
        ((who, "assumed_market", *key[1:]), value)
        for who in believers(settings)
        for key, value in large_in(as_seen_by(settings, who))
        if (key, value) not in true
    ]
    return true + assumed


def _rates(settings: Settings) -> Iterator[tuple[KeyPath, float | None, float]]:
    """Yield each setting that is usually given in percent, with the most that is usual."""
    per_year = min(settings.simulation.periods_per_year, 12) if settings.market.quoted == "per_period" else 1
    market = settings.market
    mean = _YEARLY_MEAN / per_year
    volatility = _YEARLY_VOLATILITY / math.sqrt(per_year)
    yield ("investor", "kappa"), settings.investor.kappa, _KAPPA
    yield (
        ("market", "risk_free"),
        max(per_state(market.risk_free, market.names)),
        _YEARLY_RISK_FREE / per_year,
    )
    for key, law in return_laws(market, settings.portfolios):
        yield (*key, "mean"), law.mean, mean
        yield (*key, "volatility"), law.volatility, volatility
        yield (*key, "scale"), law.scale, volatility
        yield (*key, "returns"), max(law.returns or [0.0], key=abs), 1.0
    for state, joint in market.states.items():
        if isinstance(joint, JointLaw):
            yield ("market", "states", state, "mean"), max(joint.mean, key=abs), mean
            yield ("market", "states", state, "volatility"), max(joint.volatility or [0.0]), volatility


def _large_sd(settings: Settings) -> Iterator[SettingError]:
    for mistakes in settings.investor.mistakes_by_kind:
        if mistakes.distribution == "weight" and (mistakes.sd or 0) > 1:
            where = "investor.kinds" if settings.investor.kinds else "investor.mistakes"
            yield SettingError(where, f"sd is a weight here; did you mean {mistakes.sd:g}%?")


def _borrowing(settings: Settings) -> Iterator[SettingError]:
    views = settings.investor.views
    if (
        views
        and views.equilibrium
        and (total := math.fsum(views.equilibrium.weights.values())) > 1 + ROUNDING
    ):
        text = f"they sum to {total * 100:g}%, which means borrowing; make them sum to 100%"
        yield SettingError("investor.views.equilibrium.weights", text)
    for name, entry in (settings.portfolios.catalogue or {}).items():
        if isinstance(entry, Holdings) and (total := sum(entry.holdings.values())) > 1 + ROUNDING:
            yield SettingError(
                ("portfolios", "catalogue", name),
                f"its holdings sum to {total * 100:g}%, so it borrows; make them sum to 100% or less",
            )


def rounded_probabilities(settings: Settings) -> Iterator[SettingError]:
    market = settings.market
    starts = [market.start] if isinstance(market.start, list) else []
    for key, rows in (("market.transitions", market.transitions), ("market.start", starts)):
        if sums := [total for total in map(math.fsum, rows) if f"{total:g}" != "1"]:
            yield SettingError(
                key, f"probabilities sum to {sums[0]:g}; taken as rounding and normalised to 1"
            )


def _yearly_figures(settings: Settings, with_signs: set[float]) -> Iterator[SettingError]:
    """Yield a doubt for each figure that looks like a yearly one.

    A single state may be extreme, so each asset or portfolio is judged by its average over the states.
    """
    market, periods = settings.market, min(settings.simulation.periods_per_year, 52)
    series: dict[tuple[KeyPath, str, int], list[float]] = {}
    for key, law in return_laws(market, settings.portfolios):
        for name in ("mean", "volatility") if law.returns is None else ():
            series.setdefault((key[:-1], name, 0), []).append(getattr(law, name) or 0.0)
    for joint in market.states.values():
        for name in ("mean", "volatility") if isinstance(joint, JointLaw) else ():
            for asset, value in enumerate(getattr(joint, name) or ()):
                series.setdefault((("market", "states"), name, asset), []).append(value)
    series[("market", "risk_free"), "risk_free", 0] = list(per_state(market.risk_free, market.names))
    for (key, name, _), values in series.items():
        average = sum(values) / len(values)
        yearly = average * (math.sqrt(periods) if name == "volatility" else periods)
        if yearly > _USUAL_YEAR[name] and (average < 0.5 or with_signs.intersection(values)):
            text = f"a {name} of {average:.3%} a period is {yearly:.0%} a year".replace(".000%", "%")
            yield SettingError(
                key, f"{text}; if these are yearly figures, add market.quoted: yearly, and if not, per_period"
            )


def _yearly_views(settings: Settings) -> Iterator[SettingError]:
    """Yield a doubt for each view that looks like a yearly one.

    Texts quote views by the year, and here they are for one period.
    """
    per_year, views = settings.simulation.periods_per_year, settings.investor.views
    for index, belief in enumerate(views.beliefs if views else ()):
        if abs(belief.mean) * per_year > _YEARLY_VIEW * max(map(abs, belief.portfolio.values())):
            text = (
                f"is for one period, so it means {belief.mean * per_year:.0%} a year; "
                f"if it is a yearly figure, divide it by {per_year}"
            )
            yield SettingError(("investor", "views", "beliefs", index, "mean"), text)


def _idle_keys(settings: Settings) -> Iterator[SettingError]:
    investor, risk = settings.investor, settings.investor.risk
    assumed = {kind.distribution for kind in settings.assumed_mistakes}
    true = {kind.distribution for kind in investor.mistakes_by_kind}
    idle = "has no effect without distribution: normal or weight"
    if investor.mistakes.sd is not None and true == assumed == {"uniform"}:
        yield SettingError("investor.mistakes.sd", idle)
    elif "uniform" in true & assumed:
        for index, (kind, mistakes) in enumerate(
            zip(investor.kinds or (), investor.mistakes_by_kind, strict=False)
        ):
            if kind.mistakes.sd is not None and mistakes.distribution == "uniform":
                yield SettingError(("investor", "kinds", index, "mistakes", "sd"), idle)
    if settings.advisor.assumed_mistakes.sd is not None and assumed == {"uniform"}:
        yield SettingError("advisor.assumed_mistakes.sd", idle)
    kinds = (*investor.mistakes_by_kind, *settings.assumed_mistakes)
    if investor.mistakes.lapse_shares and not any(kind.lapse for kind in kinds):
        yield SettingError("investor.mistakes.lapse_shares", "has no effect without lapse, such as lapse: 5%")
    if investor.initiative.after_change and not (investor.change or settings.advisor.assumed_change):
        yield SettingError("investor.initiative.after_change", "has no effect without investor.change")
    for name, measure in (("p", "semideviation"), ("alpha", "quantile_deviation")):
        if getattr(risk, name) != Risk.model_fields[name].default and risk.measure != measure:
            yield SettingError(f"investor.risk.{name}", f"has no effect without measure: {measure}")


def _bounds_without_percent(
    frontier: Frontier, assets: list[str], with_signs: set[float]
) -> Iterator[SettingError]:
    if isinstance(frontier.max, float) and frontier.min == -frontier.max:  # which stands for no bounds
        return
    reach = frontier.invested.max - sum(min(least, 0) for least in bounds_of(frontier, assets)[0])
    for end in ("min", "max", "invested"):
        given = getattr(frontier, end)
        for name, value in dict({"": given} if isinstance(given, float) else given).items():
            idle = end == "max" and value > max(reach, 1)
            if (idle or abs(value) >= _MOST_LEVERAGE) and value not in with_signs:
                key = ("portfolios", "frontier", end, *filter(None, [name]))
                yield SettingError(key, f"{value:g} means {value:,.0%}; did you mean {value:g}%?")


def _contradictions(views: Views, market: Market) -> Iterator[SettingError]:
    for state in market.names:
        certain = {
            number: belief
            for number, belief in enumerate(views.beliefs, start=1)
            if belief.uncertainty == 0 and state in (belief.states or market.names)
        }
        if len(certain) > 1:
            rows = np.array(
                [[one.portfolio.get(name, 0) for name in market.assets or ()] for one in certain.values()]
            )
            means = np.array([belief.mean for belief in certain.values()])
            missed = np.abs(rows @ np.linalg.lstsq(rows, means)[0] - means) > 1e-9
            if missed.any():
                text = f"the certain beliefs {listed(np.array(list(certain))[missed])} contradict each other"
                yield SettingError(
                    "investor.views.beliefs", f"{text}, so they would be averaged; give them an uncertainty"
                )
