"""Rules that involve several keys. Each point of a sweep must pass them."""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache

from roboadvise_cli.config.schema import (
    Investor,
    Market,
    Mistakes,
    Portfolios,
    ReturnLaw,
    Risk,
    Settings,
    Simulation,
    ThetaRange,
    WeightRange,
)
from roboadvise_cli.config.values import ROUNDING, per_state, range_size
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import KeyPath, SettingError, listed, suggest

_LAW_KEYS = {
    "normal": ("mean", "volatility"),
    "student_t": ("mean", "volatility", "scale", "df"),
    "observed": ("returns",),
}


def check_settings(settings: Settings) -> None:
    states = settings.market.names
    _check_market(settings.market, settings.portfolios, settings.investor.risk)
    _check_investor(settings.investor, states)
    _check_mistakes(settings)
    _check_states(settings.advisor.C, ("advisor", "C"), states)
    _check_advisor_grid(settings)
    _check_horizon(settings.simulation)
    _check_models(settings.models)


def return_laws(market: Market, portfolios: Portfolios) -> Iterator[tuple[KeyPath, ReturnLaw]]:
    """Each return law in use, with its key."""
    if portfolios.catalogue is None:
        yield from ((("market", "states", state), law) for state, law in market.states.items())
    for name, laws in (portfolios.catalogue or {}).items():
        yield from ((("portfolios", "catalogue", name, state), law) for state, law in laws.items())


@lru_cache(maxsize=64)
def _check_market(market: Market, portfolios: Portfolios, risk: Risk) -> None:
    _check_states(market.risk_free, ("market", "risk_free"), market.names)
    if portfolios.weights is not None:
        if portfolios.catalogue is not None:
            raise SettingError("portfolios.catalogue", "replaces weights; keep one of the two")
        _check_grid(portfolios.weights, "portfolios.weights", limits.PORTFOLIOS)
    for name, laws in (portfolios.catalogue or {}).items():
        _check_states(laws, ("portfolios", "catalogue", name), market.names)
    for key, law in return_laws(market, portfolios):
        _check_law(law, key)
        if law.kind == "student_t":
            _check_student_t(law, key, risk)


def _check_states(value: object, key: KeyPath, states: tuple[str, ...]) -> None:
    if not isinstance(value, dict):
        return
    for name in value:
        if name not in states:
            raise SettingError((*key, name), f"the market has no such state; {suggest(name, states)}")
    if missing := [name for name in states if name not in value]:
        raise SettingError(key, f"misses the state {listed(missing)}; give a value for every state")


def _check_law(law: ReturnLaw, key: KeyPath) -> None:
    given = law.model_dump(exclude_none=True, exclude={"distribution"})
    for name in given:
        if name not in _LAW_KEYS[law.kind]:
            mend = "add distribution: student_t" if name in ("df", "scale") else "remove it"
            raise SettingError((*key, name), f"does not apply to {law.kind} returns; {mend}")
    spare = "volatility" if "scale" in given else "scale"
    if spare in given:
        raise SettingError(key, "has both volatility and scale; keep one")
    for name in _LAW_KEYS[law.kind]:
        if name not in given and name != spare:
            raise SettingError(key, f"{name} is missing; {law.kind} returns need it")


def _check_student_t(law: ReturnLaw, key: KeyPath, risk: Risk) -> None:
    assert law.df is not None
    order, moment = {
        "variance": (2.0, "variance"),
        "semideviation": (risk.p, f"semideviation of order {risk.p:g}"),
        "quantile_deviation": (1.0, "mean"),
    }[risk.measure]
    if law.df <= order:
        text = (
            f"a Student t with df {law.df:g} has no {moment}; "
            f"raise df above {order:g} or change the risk measure"
        )
        raise SettingError((*key, "df"), text)
    if law.df <= 2 and law.scale is None:
        text = f"a Student t with df {law.df:g} has no variance, hence no volatility; give scale instead"
        raise SettingError((*key, "volatility"), text)


def _check_grid(grid: WeightRange | ThetaRange | list[float], key: str, limit: int) -> None:
    if not isinstance(grid, list) and grid.max < grid.min:
        raise SettingError(key, f"max {grid.max:g} is below min {grid.min:g}; swap them")
    if len(grid) > limit:
        raise SettingError(key, f"has more values than the limit of {limit:,}; use a larger step")
    if isinstance(grid, list):
        if not grid:
            raise SettingError(key, "needs at least one value")
        for lower, upper in itertools.pairwise(sorted(grid)):
            if lower == upper:
                raise SettingError(key, f"lists {lower:g} twice; keep one")


def _check_investor(investor: Investor, states: tuple[str, ...]) -> None:
    _check_grid(investor.theta, "investor.theta", limits.THETA_VALUES)
    _check_states(investor.prior, ("investor", "prior"), states)
    _check_states(investor.fixed_theta, ("investor", "fixed_theta"), states)
    _check_states(investor.scale, ("investor", "scale"), states)
    _check_profile(investor, states)


def _check_profile(investor: Investor, states: tuple[str, ...]) -> None:
    if investor.change and investor.fixed_theta is not None:
        raise SettingError(
            "investor.change", "draws her θ afresh, and fixed_theta fixes it; keep one of the two"
        )
    if investor.shared:
        for name in ("prior", "fixed_theta"):
            values = per_state(getattr(investor, name), states)
            if any(value != values[0] for value in values):
                text = "differs by state, but a shared θ has one; give one, and let investor.scale vary it"
                raise SettingError(("investor", name), text)
    elif investor.kinds or set(per_state(investor.scale, states)) != {1}:
        key = "investor.kinds" if investor.kinds else "investor.scale"
        raise SettingError(key, "needs one θ for all states; add investor.shared: true")
    if investor.kinds and abs((total := math.fsum(kind.fraction for kind in investor.kinds)) - 1) > ROUNDING:
        raise SettingError("investor.kinds", f"their fractions sum to {total:g}; make them sum to 1")


def _check_mistakes(settings: Settings) -> None:
    investor, states = settings.investor, settings.market.names
    _check_states(investor.mistakes.r, ("investor", "mistakes", "r"), states)
    for index, true in enumerate(investor.mistakes_by_kind):
        key = ("investor", "kinds", index, "mistakes") if investor.kinds else ("investor", "mistakes")
        _check_one_law(true, key, states)
    for assumed in settings.assumed_mistakes:
        _check_one_law(assumed, ("advisor", "assumed_mistakes"), states)
    for key, kinds in (
        (("investor", "mistakes"), investor.mistakes_by_kind),
        (("advisor", "assumed_mistakes"), settings.assumed_mistakes),
    ):
        if _distinct_laws(kinds, investor, states) * len(investor.theta) ** 2 > limits.MISTAKE_CELLS:
            text = "the distinct laws of answers (by r, state and kind) times the squared size of Θ"
            raise SettingError(key, f"{text} is past the limit of {limits.MISTAKE_CELLS:,}; use a smaller Θ")


def _check_one_law(mistakes: Mistakes, key: KeyPath, states: tuple[str, ...]) -> None:
    _check_states(mistakes.r, (*key, "r"), states)
    if mistakes.distribution != "uniform" and mistakes.sd is None:
        example = "10%" if mistakes.distribution == "weight" else "1"
        raise SettingError(key, f"{mistakes.distribution} mistakes need sd; add it, such as sd: {example}")


def _distinct_laws(kinds: tuple[Mistakes, ...], investor: Investor, states: tuple[str, ...]) -> int:
    if any(kind.distribution == "weight" or kind.lapse for kind in kinds):
        return len(kinds) * len(states)
    by_state = zip(
        per_state(investor.scale, states), *(per_state(kind.r, states) for kind in kinds), strict=True
    )
    return len(kinds) * len(set(by_state))


def _check_advisor_grid(settings: Settings) -> None:
    theta, xi = settings.investor.theta, settings.advisor.xi
    if xi is not None:
        low, high = (min(theta), max(theta)) if isinstance(theta, list) else (theta.min, theta.max)
        if range_size(low, high, xi) > limits.ADVISOR_GRID:
            text = f"gives more grid values than the limit of {limits.ADVISOR_GRID:,}; use a larger step"
            raise SettingError("advisor.xi", text)


def _check_horizon(simulation: Simulation) -> None:
    if simulation.periods != "infinite":
        return
    if math.log(simulation.discount) == 0:
        text = "an infinite horizon needs a discount below 1; add one, such as discount: 0.99"
        raise SettingError("simulation.periods", text)
    if simulation.length > limits.PERIODS:
        text = (
            f"an infinite horizon at this discount is past the limit of {limits.PERIODS:,} periods; lower it"
        )
        raise SettingError("simulation.discount", text)


def _check_models(models: list[str]) -> None:
    for index, name in enumerate(models):
        if name in models[:index]:
            raise SettingError(("models", index), f"{name} is listed twice; keep one")
