"""Rules that involve several keys. Each point of a sweep must pass them."""

import math

from roboadvise_cli.config.asset_checks import check_assets
from roboadvise_cli.config.market_checks import check_grid, check_market, check_states
from roboadvise_cli.config.schema import Investor, Mistakes, Settings, Simulation
from roboadvise_cli.config.values import ROUNDING, per_state, range_size
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import KeyPath, SettingError, suggest


def check_settings(settings: Settings) -> None:
    states = settings.market.names
    check_market(settings.market, settings.portfolios, settings.investor.risk)
    check_assets(settings.market, settings.portfolios, settings.investor.views)
    _check_investor(settings.investor, states)
    _check_offer(settings)
    _check_mistakes(settings)
    check_states(settings.advisor.C, ("advisor", "C"), states)
    _check_by_profile(settings.advisor.assumed_prior, ("advisor", "assumed_prior"), settings.investor, states)
    _check_advisor_grid(settings)
    _check_horizon(settings.simulation)
    _check_models(settings.models)


def _check_investor(investor: Investor, states: tuple[str, ...]) -> None:
    check_grid(investor.theta, "investor.theta", limits.THETA_VALUES)
    _check_by_profile(investor.prior, ("investor", "prior"), investor, states)
    _check_by_profile(investor.fixed_theta, ("investor", "fixed_theta"), investor, states)
    check_states(investor.scale, ("investor", "scale"), states)
    _check_profile(investor, states)


def _check_by_profile(given: object, key: KeyPath, investor: Investor, states: tuple[str, ...]) -> None:
    check_states(given, key, states)
    values = per_state(given, states)
    if investor.shared and any(value != values[0] for value in values):
        raise SettingError(
            key, "differs by state, but a shared θ has one; give one, and let investor.scale vary it"
        )


def _check_profile(investor: Investor, states: tuple[str, ...]) -> None:
    if investor.change and investor.fixed_theta is not None:
        raise SettingError(
            "investor.change", "draws her θ afresh, and fixed_theta fixes it; keep one of the two"
        )
    if not investor.shared and (investor.kinds or set(per_state(investor.scale, states)) != {1}):
        key = "investor.kinds" if investor.kinds else "investor.scale"
        raise SettingError(key, "needs one θ for all states; add investor.shared: true")
    if investor.kinds and abs((total := math.fsum(kind.fraction for kind in investor.kinds)) - 1) > ROUNDING:
        raise SettingError("investor.kinds", f"their fractions sum to {total:g}; make them sum to 1")


def _check_offer(settings: Settings) -> None:
    if settings.investor.offered is None:
        return
    if settings.portfolios.catalogue:
        raise SettingError("investor.offered", "a catalogue is its own offer; remove this key")
    check_grid(settings.investor.offered, "investor.offered", limits.OFFERED)


def _check_mistakes(settings: Settings) -> None:
    investor, states = settings.investor, settings.market.names
    check_states(investor.mistakes.r, ("investor", "mistakes", "r"), states)
    _check_lapse_shares(investor.mistakes, ("investor", "mistakes"), settings)
    for index, true in enumerate(investor.mistakes_by_kind):
        key = ("investor", "kinds", index, "mistakes") if investor.kinds else ("investor", "mistakes")
        _check_one_law(true, key, settings)
    for assumed in settings.assumed_mistakes:
        _check_one_law(assumed, ("advisor", "assumed_mistakes"), settings)
    for key, kinds in (
        (("investor", "mistakes"), investor.mistakes_by_kind),
        (("advisor", "assumed_mistakes"), settings.assumed_mistakes),
    ):
        cells = len(investor.theta) * max(len(investor.theta), len(investor.offered or ()))
        if _distinct_laws(kinds, investor, states) * cells > limits.MISTAKE_CELLS:
            text = "the distinct laws of answers (by r, state and kind) times the squared size of Θ"
            raise SettingError(key, f"{text} is past the limit of {limits.MISTAKE_CELLS:,}; use a smaller Θ")


def _check_one_law(mistakes: Mistakes, key: KeyPath, settings: Settings) -> None:
    check_states(mistakes.r, (*key, "r"), settings.market.names)
    if settings.investor.offered is not None and mistakes.distribution != "weight":
        text = "investor.offered needs mistakes in the weight, such as {distribution: weight, sd: 10%}"
        raise SettingError(key, text)
    _check_lapse_shares(mistakes, key, settings)
    if mistakes.distribution != "uniform" and mistakes.sd is None:
        example = "10%" if mistakes.distribution == "weight" else "1"
        raise SettingError(key, f"{mistakes.distribution} mistakes need sd; add it, such as sd: {example}")


def _check_lapse_shares(mistakes: Mistakes, parent: KeyPath, settings: Settings) -> None:
    shares, key = mistakes.lapse_shares, (*parent, "lapse_shares")
    offered, catalogue = settings.investor.offered, settings.portfolios.catalogue
    if shares is None:
        return
    if catalogue:
        if not isinstance(shares, dict):
            raise SettingError(key, f"in a catalogue they go by name, as in {{{next(iter(catalogue))}: 40%}}")
        for name in shares.keys() - catalogue.keys():
            raise SettingError(
                (*key, name), f"the catalogue has no such portfolio; {suggest(name, catalogue)}"
            )
    elif offered is None:
        raise SettingError(key, "needs investor.offered, the weights that these shares belong to")
    elif isinstance(shares, dict) or len(shares) != len(offered):
        raise SettingError(key, f"give a list of {len(offered)} shares, one for each of investor.offered")
    if abs((total := math.fsum(shares.values() if isinstance(shares, dict) else shares)) - 1) > ROUNDING:
        raise SettingError(key, f"they sum to {total:g}; make them sum to 1")


def _distinct_laws(kinds: tuple[Mistakes, ...], investor: Investor, states: tuple[str, ...]) -> int:
    if any(kind.distribution == "weight" or kind.lapse or kind.lapse_shares for kind in kinds):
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
