"""Rules for markets of several assets: their moments, the bounds, holdings and views."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from roboadvise_cli.config.market import Frontier, Holdings, JointLaw, Market, Portfolios, ReturnLaw, Views
from roboadvise_cli.support.errors import KeyPath, SettingError, listed, suggest

_ROUNDING = 1e-8


@lru_cache(maxsize=64)
def check_assets(market: Market, portfolios: Portfolios, views: Views | None) -> None:
    if market.assets is None:
        _check_no_assets_needed(market, portfolios, views)
        return
    assets = market.assets
    if twice := [name for index, name in enumerate(assets) if name in assets[:index]]:
        raise SettingError("market.assets", f"lists {twice[0]} twice; keep one")
    for state, law in market.states.items():
        _check_law(law, ("market", "states", state), assets)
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
    """Each asset's least and greatest weight."""
    least, most = (
        [given.get(name, usual) if isinstance(given, dict) else given for name in assets]
        for given, usual in ((frontier.min, 0.0), (frontier.max, 1.0))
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


def _check_law(law: ReturnLaw | JointLaw, key: KeyPath, assets: list[str]) -> None:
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
