"""Rules that involve several keys. Each point of a sweep must pass them."""

import itertools
import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from roboadvise_cli.config.assumed import check_assumed
from roboadvise_cli.config.market import (
    Frontier,
    Holdings,
    JointLaw,
    Market,
    Portfolios,
    ReturnLaw,
    Views,
    WeightRange,
)
from roboadvise_cli.config.schema import Investor, Mistakes, Risk, Settings, Simulation, ThetaRange
from roboadvise_cli.config.values import ROUNDING, per_state, range_size
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import KeyPath, SettingError, errors_of, listed, raise_together, suggest

_LAW_KEYS = {
    "normal": ("mean", "volatility"),
    "student_t": ("mean", "volatility", "scale", "df"),
    "observed": ("returns",),
}
_ROUNDING = 1e-8
_NEEDS_SHARED = "needs one θ for all states; add investor.shared: true"


def check_settings(settings: Settings) -> None:
    """Raise an error that tells of every rule which is broken."""
    market = settings.market
    investor = settings.investor
    advisor = settings.advisor
    raise_together(
        errors_of(
            lambda: check_market(market, settings.portfolios, investor.risk),
            lambda: check_assets(market, settings.portfolios, investor.views),
            lambda: _check_investor(investor, market.names),
            lambda: _check_offer(settings),
            lambda: _check_mistakes(settings),
            lambda: check_states(advisor.C, ("advisor", "C"), market.names),
            lambda: _check_by_profile(
                advisor.assumed_prior, ("advisor", "assumed_prior"), investor, market.names
            ),
            lambda: _check_advisor_grid(settings),
            lambda: _check_horizon(settings.simulation),
            lambda: _check_cohort(settings.simulation),
        )
    )
    check_assumed(settings, check_settings)
    if advisor.sees == "returns" and len(market.names) > limits.HIDDEN_STATES:
        raise SettingError(
            "advisor.sees", f"returns is past the limit of {limits.HIDDEN_STATES} hidden states"
        )


def _check_cohort(simulation: Simulation) -> None:
    cohort = simulation.cohort
    if cohort and (simulation.trials % cohort or simulation.trials < 2 * cohort):
        text = (
            f"errors are taken between whole cohorts, so simulation.trials must be 2 or more times {cohort:,}"
        )
        raise SettingError(
            "simulation.cohort", f"{text}, such as {cohort * max(simulation.trials // cohort, 30):,}"
        )


def _check_investor(investor: Investor, states: tuple[str, ...]) -> None:
    check_grid(investor.theta, "investor.theta", limits.THETA_VALUES)
    _check_by_profile(investor.prior, ("investor", "prior"), investor, states)
    _check_by_profile(investor.fixed_theta, ("investor", "fixed_theta"), investor, states)
    check_states(investor.scale, ("investor", "scale"), states)
    _check_profile(investor, states)
    _check_contact(investor)
    if investor.options and investor.own is None:
        raise SettingError("investor.options", "are for your own investor; name her class in investor.own")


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
            "investor.change", "draws her θ again, and fixed_theta fixes it; keep one of the two"
        )
    if not investor.shared and (investor.kinds or set(per_state(investor.scale, states)) != {1}):
        key = "investor.kinds" if investor.kinds else "investor.scale"
        raise SettingError(key, _NEEDS_SHARED)
    if investor.kinds and abs((total := math.fsum(kind.fraction for kind in investor.kinds)) - 1) > ROUNDING:
        raise SettingError("investor.kinds", f"their fractions sum to {total:g}; make them sum to 1")


def _check_contact(investor: Investor) -> None:
    mean, sd = investor.response, investor.response_sd
    if sd and mean in (0, 1):
        text = f"must be 0 while investor.response is {mean:.0%}, since all clients are then alike"
        raise SettingError("investor.response_sd", text)
    if sd and sd**2 >= mean * (1 - mean):
        most = math.sqrt(mean * (1 - mean))
        text = f"chances that average {mean:.4g} cannot differ by {sd:.4g}; give less than {most:.4g}"
        raise SettingError("investor.response_sd", text)
    for name, chance in investor.initiative:
        if chance and not investor.shared:
            raise SettingError(("investor", "initiative", name), _NEEDS_SHARED)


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
            text = "the distinct distributions of answers (by r, state and kind) times the squared size of Θ"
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
    check_states(investor.scale, ("investor", "scale"), states)
    if any(kind.distribution == "weight" or kind.lapse or kind.lapse_shares for kind in kinds):
        return len(kinds) * len(states)
    by_state = zip(
        per_state(investor.scale, states), *(per_state(kind.r, states) for kind in kinds), strict=True
    )
    return len(kinds) * len(set(by_state))


def _check_advisor_grid(settings: Settings) -> None:
    theta, xi = settings.investor.theta, settings.advisor.xi
    if xi is not None and len(theta):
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


def return_laws(market: Market, portfolios: Portfolios) -> Iterator[tuple[KeyPath, ReturnLaw]]:
    """Return each return law in use, with its key."""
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
            remedy = "add distribution: student_t" if name in ("df", "scale") else "remove it"
            raise SettingError((*key, name), f"does not apply to {law.kind} returns; {remedy}")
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


@lru_cache(maxsize=64)
def check_assets(market: Market, portfolios: Portfolios, views: Views | None) -> None:
    if market.assets is None:
        _check_no_assets_needed(market, portfolios, views)
        return
    assets = market.assets
    if twice := [name for index, name in enumerate(assets) if name in assets[:index]]:
        raise SettingError("market.assets", f"lists {twice[0]} twice; keep one")
    for state, law in market.states.items():
        _check_joint_law(law, ("market", "states", state), assets)
    if portfolios.weights is not None:
        raise SettingError(
            "portfolios.weights", "is for one unnamed asset; with assets, use frontier or catalogue"
        )
    if portfolios.frontier is not None:
        _check_bounds(portfolios.frontier, assets)
    for name, entry in (portfolios.catalogue or {}).items():
        key = ("portfolios", "catalogue", name)
        if not isinstance(entry, Holdings):
            raise SettingError(key, f"with assets, give it as {{holdings: {{{assets[0]}: 60%}}}}")
        _check_names(entry.holdings, (*key, "holdings"), assets)
    if views is not None:
        _check_views(views, market, assets)


def bounds_of(frontier: Frontier, assets: list[str]) -> tuple[list[float], list[float]]:
    """Return each asset's least and greatest weight."""
    least, most = (
        [given.get(name, default) if isinstance(given, dict) else given for name in assets]
        for given, default in ((frontier.min, 0.0), (frontier.max, 1.0))
    )
    return least, most


def _check_no_assets_needed(market: Market, portfolios: Portfolios, views: Views | None) -> None:
    needs: list[KeyPath] = [
        ("market", "states", name) for name, law in market.states.items() if isinstance(law, JointLaw)
    ]
    needs += [
        ("portfolios", "catalogue", name)
        for name, entry in (portfolios.catalogue or {}).items()
        if isinstance(entry, Holdings)
    ]
    if portfolios.frontier is not None:
        needs.append(("portfolios", "frontier"))
    if views is not None:
        needs.append(("investor", "views"))
    if needs:
        raise SettingError(
            needs[0], "speaks of several assets; name them, as in market.assets: [stocks, bonds]"
        )


def _check_joint_law(law: ReturnLaw | JointLaw, key: KeyPath, assets: list[str]) -> None:
    if not isinstance(law, JointLaw):
        raise SettingError(
            key, f"give mean and volatility as lists, with a value for each of {listed(assets)}"
        )
    for name, values in law:
        if values is not None:
            _check_length(values, (*key, name), assets)
    if law.covariance is not None:
        if law.volatility is not None or law.correlation is not None:
            raise SettingError(
                (*key, "covariance"), "replaces volatility and correlation; keep one or the other"
            )
        _check_matrix(law.covariance, (*key, "covariance"), assets)
    elif law.volatility is None or (law.correlation is None and len(assets) > 1):
        raise SettingError(key, "needs volatility and correlation, or covariance")
    elif law.correlation is not None:
        _check_matrix(law.correlation, (*key, "correlation"), assets)


def _check_length(values: list[float] | list[list[float]], key: KeyPath, assets: list[str]) -> None:
    if len(values) != len(assets):
        raise SettingError(
            key, f"has {len(values)} entries for {len(assets)} assets; give one for each of {listed(assets)}"
        )


def _check_matrix(rows: list[list[float]], key: KeyPath, assets: list[str]) -> None:
    for index, row in enumerate(rows):
        _check_length(row, (*key, index), assets)
    matrix = np.array(rows)
    noise = _ROUNDING * np.abs(matrix).max()
    for row, column in np.argwhere(np.abs(matrix - matrix.T) > noise)[:1]:
        pair = f"{assets[row]} with {assets[column]} is {matrix[row, column]:g}"
        raise SettingError(
            key, f"is not symmetric: {pair}, but {matrix[column, row]:g} the other way; make them equal"
        )
    if key[-1] == "correlation" and (
        np.abs(matrix.diagonal() - 1).max() > noise or np.abs(matrix).max() > 1 + noise
    ):
        raise SettingError(key, "needs 1 on its diagonal, and values from -1 to 1 elsewhere")
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -noise * len(assets):
        weights = np.abs(vectors[:, 0])
        involved = [name for name, weight in zip(assets, weights, strict=True) if weight > weights.max() / 3]
        text = f"is not positive semidefinite: a mix of {listed(involved)} would have a negative variance"
        raise SettingError(key, f"{text}; check their entries, and estimate all from the same months")


def _check_bounds(frontier: Frontier, assets: list[str]) -> None:
    key, invested = ("portfolios", "frontier"), frontier.invested
    for end, given in (("min", frontier.min), ("max", frontier.max)):
        _check_names(given if isinstance(given, dict) else (), (*key, end), assets)
    least, most = bounds_of(frontier, assets)
    for name, low, high in zip(
        [*assets, "invested"], [*least, invested.min], [*most, invested.max], strict=True
    ):
        if low > high:
            raise SettingError(
                key, f"cannot be met: the min of {name}, {low * 100:g}%, is above its max, {high * 100:g}%"
            )
    for end, other, ends, total, sign in (
        ("min", "max", least, invested.max, 1),
        ("max", "min", most, invested.min, -1),
    ):
        if sign * (math.fsum(ends) - total) > 1e-12:
            parts = listed(
                f"{name} {value * 100:g}%" for name, value in zip(assets, ends, strict=True) if value
            )
            text = f"the assets' {end} ({parts or 'all 0'}) sum to {math.fsum(ends) * 100:g}%"
            raise SettingError(key, f"cannot be met: {text}, but invested.{other} is {total * 100:g}%")


def _check_views(views: Views, market: Market, assets: list[str]) -> None:
    if views.equilibrium is not None:
        _check_names(views.equilibrium.weights, ("investor", "views", "equilibrium", "weights"), assets)
    for index, belief in enumerate(views.beliefs):
        key = ("investor", "views", "beliefs", index)
        _check_names(belief.portfolio, (*key, "portfolio"), assets)
        _check_names(belief.states or (), (*key, "states"), list(market.names), "state")
        if not any(belief.portfolio.values()):
            raise SettingError((*key, "portfolio"), "has only zeros; give some asset a weight")


def _check_names(names: Iterable[str], key: KeyPath, known: list[str], what: str = "asset") -> None:
    for name in names:
        if name not in known:
            raise SettingError((*key, name), f"the market has no such {what}; {suggest(name, known)}")
