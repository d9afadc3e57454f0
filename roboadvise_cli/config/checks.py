"""Rules that involve several keys. Each point of a sweep must pass them."""

import math

from roboadvise_cli.config.asset_checks import check_assets
from roboadvise_cli.config.market_checks import check_grid, check_market, check_states
from roboadvise_cli.config.schema import Investor, Mistakes, Settings, Simulation
from roboadvise_cli.config.values import ROUNDING, per_state, range_size
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import KeyPath, SettingError


def check_settings(settings: Settings) -> None:
    states = settings.market.names
    check_market(settings.market, settings.portfolios, settings.investor.risk)
    check_assets(settings.market, settings.portfolios, settings.investor.views)
    _check_investor(settings.investor, states)
    _check_mistakes(settings)
    check_states(settings.advisor.C, ("advisor", "C"), states)
    _check_advisor_grid(settings)
    _check_horizon(settings.simulation)
    _check_models(settings.models)


def _check_investor(investor: Investor, states: tuple[str, ...]) -> None:
    check_grid(investor.theta, "investor.theta", limits.THETA_VALUES)
    check_states(investor.prior, ("investor", "prior"), states)
    check_states(investor.fixed_theta, ("investor", "fixed_theta"), states)
    check_states(investor.scale, ("investor", "scale"), states)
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
    check_states(investor.mistakes.r, ("investor", "mistakes", "r"), states)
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
    check_states(mistakes.r, (*key, "r"), states)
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
