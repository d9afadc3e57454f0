"""Rules for the market and what can be held in it."""

import itertools
from collections.abc import Iterator
from functools import lru_cache

from roboadvise_cli.config.market import Market, Portfolios, ReturnLaw, WeightRange
from roboadvise_cli.config.schema import Risk, ThetaRange
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import KeyPath, SettingError, listed, suggest

_LAW_KEYS = {
    "normal": ("mean", "volatility"),
    "student_t": ("mean", "volatility", "scale", "df"),
    "observed": ("returns",),
}


def return_laws(market: Market, portfolios: Portfolios) -> Iterator[tuple[KeyPath, ReturnLaw]]:
    """Each return law in use, with its key."""
    for state, law in market.states.items() if portfolios.catalogue is None and not market.assets else ():
        if isinstance(law, ReturnLaw):
            yield ("market", "states", state), law
    for name, laws in (portfolios.catalogue or {}).items():
        if isinstance(laws, dict):
            yield from ((("portfolios", "catalogue", name, state), law) for state, law in laws.items())


@lru_cache(maxsize=64)
def check_market(market: Market, portfolios: Portfolios, risk: Risk) -> None:
    check_states(market.risk_free, ("market", "risk_free"), market.names)
    first, *others = (key for key in Portfolios.model_fields if getattr(portfolios, key) is not None)
    if others:
        raise SettingError(("portfolios", others[0]), f"replaces {first}; keep one of the two")
    if portfolios.weights is not None:
        check_grid(portfolios.weights, "portfolios.weights", limits.PORTFOLIOS)
    for name, laws in (portfolios.catalogue or {}).items():
        check_states(laws, ("portfolios", "catalogue", name), market.names)
    for key, law in return_laws(market, portfolios):
        _check_law(law, key)
        if law.kind == "student_t":
            _check_student_t(law, key, risk)


def check_states(value: object, key: KeyPath, states: tuple[str, ...]) -> None:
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


def check_grid(grid: WeightRange | ThetaRange | list[float], key: str, limit: int) -> None:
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
