"""Model several assets: their means and covariance as she sees them, and the efficient frontier
within bounds.

DAQP's active-set method finds the frontier, since it lands exactly on a bound.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roboadvise_cli.config.checks import bounds_of
from roboadvise_cli.config.market import Frontier, JointLaw, Market, Views
from roboadvise_cli.config.values import per_state
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import InputError, SettingError

_EQUALITY = 5  # DAQP's mark for a bound that is always met exactly
_STEEPEST = 1e5  # of mean against variance; beyond this the variance only breaks ties
_FIRM = 1e-4  # the least curvature that the solver is given
_MOST_STEPS = 300


class Outlook(NamedTuple):
    mean: Floats  # (assets,): total returns in one period
    covariance: Floats
    safe: float

    def moments(self, holdings: Floats) -> tuple[Floats, Floats]:
        """Return the mean and volatility of each row of holdings, with the rest held safe."""
        variance = (holdings @ self.covariance * holdings).sum(axis=1)
        return self.safe + holdings @ (self.mean - self.safe), np.sqrt(variance.clip(0))


def outlook(market: Market, state: int, views: Views | None = None) -> Outlook:
    law = market.states[market.names[state]]
    safe = per_state(market.risk_free, market.names)[state]
    assert isinstance(law, JointLaw)
    if law.volatility is None:
        covariance = np.array(law.covariance)
    else:
        covariance = np.outer(law.volatility, law.volatility) * np.array(law.correlation or 1.0)
    own = Outlook(np.array(law.mean), (covariance + covariance.T) / 2, safe)
    return own if views is None else _black_litterman(own, views, market, state)


def as_vector(by_asset: dict[str, float], market: Market) -> Floats:
    return np.array([by_asset.get(name, 0.0) for name in market.assets or ()])


def _black_litterman(own: Outlook, views: Views, market: Market, state: int) -> Outlook:
    mean, uncertainty = own.mean, views.tau * own.covariance  # of the means
    if views.equilibrium is not None:
        mean = own.safe + 2 * views.equilibrium.theta * own.covariance @ as_vector(
            views.equilibrium.weights, market
        )
    held = [belief for belief in views.beliefs if market.names[state] in (belief.states or market.names)]
    if held:
        portfolios = np.array([as_vector(belief.portfolio, market) for belief in held])
        spread = portfolios @ uncertainty @ portfolios.T
        noise = np.diag([belief.uncertainty for belief in held] * spread.diagonal())
        # A pseudo-inverse, since views that are certain may repeat one another.
        gain = uncertainty @ portfolios.T @ np.linalg.pinv(spread + noise, rcond=1e-12, hermitian=True)
        mean = mean + gain @ ([belief.mean for belief in held] - portfolios @ mean)
        uncertainty = uncertainty - gain @ portfolios @ uncertainty
    added = (uncertainty + uncertainty.T) / 2 if views.covariance == "posterior" else 0
    return Outlook(mean, own.covariance + added, own.safe)


class Optimiser:
    """Finds the best holdings in one state."""

    def __init__(self, outlook: Outlook, bounds: Frontier, assets: list[str]) -> None:
        least, most = bounds_of(bounds, assets)
        self._outlook = outlook
        self._lower = np.array([*least, bounds.invested.min])
        self._upper = np.array([*most, bounds.invested.max])
        # The solver's tolerances are absolute, so it gets a covariance near 1 in size.
        size = float(outlook.covariance.diagonal().mean()) or 1.0
        self._curvature = outlook.covariance / size
        self._slope = (outlook.safe - outlook.mean) / (2 * size)
        self._flattest = float(np.linalg.eigvalsh(self._curvature)[0])
        self._steepest = float(np.abs(self._slope).max())
        self._least_theta = max(self._steepest / _STEEPEST, 1e-300)

    def for_variance(self, theta: float) -> Floats:
        """Return the holdings that maximise mean − θ × variance."""
        found, settled = self._iterate(theta)
        if not settled:
            raise InputError(
                f"the frontier did not settle in {_MOST_STEPS} steps; "
                "this happens when assets are nearly alike or nearly "
                "riskless, so merge or drop those"
            )
        return found

    def _iterate(self, theta: float) -> tuple[Floats, bool]:
        theta = max(theta, self._least_theta)
        size = max(self._steepest / theta, 1)
        curvature = self._curvature / size
        slope = self._slope / theta / size
        if self._flattest / size > _FIRM:
            return self._solve(curvature, slope), True
        # Where the problem is nearly flat, each step is tied to the one before, which makes it firm.
        tied = curvature + _FIRM * np.eye(len(slope))
        found = np.zeros(len(slope))
        for _ in range(_MOST_STEPS):
            before, found = found, self._solve(tied, slope - _FIRM * found)
            if np.abs(found - before).max() < 1e-10:
                return found, True
        return found, False

    def _least_risky(self) -> Floats:
        """Return the holdings with the greatest mean, among those with the least variance."""
        from scipy.optimize import linprog

        found, (sizes, directions) = self._iterate(math.inf)[0], np.linalg.eigh(self._curvature)
        risky, total = directions[:, sizes > 1e-12].T, np.ones(len(found))
        if len(risky) == len(found):
            return found
        limits = {"A_ub": [total, -total], "b_ub": [self._upper[-1], -self._lower[-1]]}
        bounds = np.c_[self._lower[:-1], self._upper[:-1]]
        best = linprog(self._slope, A_eq=risky, b_eq=risky @ found, bounds=bounds, **limits)
        return np.asarray(best.x.round(11) + 0.0) if best.success else found

    def _solve(self, curvature: Floats, slope: Floats) -> Floats:
        import daqp

        kinds = np.where(self._lower == self._upper, _EQUALITY, 0).astype(np.intc)
        total = np.ones((1, len(slope)))
        found, _, status, _ = daqp.solve(
            curvature, slope, total, self._upper, self._lower, kinds, primal_tol=1e-9, iter_limit=100_000
        )
        if status < 1:
            text = (
                f"no best holdings were found (DAQP's status {status}); check that the bounds leave some room"
            )
            raise SettingError("portfolios.frontier", text)
        return np.asarray(np.clip(np.round(found, 11), self._lower[:-1], self._upper[:-1]) + 0.0)

    def for_volatility(self, price: float) -> Floats:
        """Return the holdings that maximise mean − `price` × volatility: where the frontier has
        that slope.
        """
        return self._where(lambda theta, volatility: 2 * theta * volatility - price)

    def with_volatility(self, wanted: float) -> Floats:
        """Return the point of the frontier whose volatility is nearest to this."""
        return self._where(lambda theta, volatility: wanted - volatility)

    def _where(self, excess: Callable[[float, float], float]) -> Floats:
        """Return the point at which a function of θ and its volatility, which rises with θ, is
        nearest to 0.
        """
        from scipy.optimize import brentq

        def at(log_theta: float) -> float:
            theta = math.exp(log_theta)
            return excess(theta, float(self._outlook.moments(self._iterate(theta)[0][None])[1][0]))

        low = math.log(self._least_theta)
        high = low + math.log(_STEEPEST * 1e6)
        if at(high) <= 0:
            return self._least_risky()
        return self.for_variance(math.exp(low if at(low) >= 0 else brentq(at, low, high, xtol=1e-12)))
