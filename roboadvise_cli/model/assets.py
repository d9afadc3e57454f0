"""The assets' means and covariance in a state: as the market has them, and as she sees them."""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.config.market import JointLaw, Market, Views
from roboadvise_cli.config.values import per_state
from roboadvise_cli.support.arrays import Floats


class Outlook(NamedTuple):
    mean: Floats  # (assets,): total returns in one period
    covariance: Floats
    safe: float

    def moments(self, holdings: Floats) -> tuple[Floats, Floats]:
        """The mean and volatility of each row of holdings, with the rest held safe."""
        variance = np.einsum("pa,pa->p", np.einsum("pa,ab->pb", holdings, self.covariance), holdings)
        return self.safe + np.einsum("pa,a->p", holdings, self.mean - self.safe), np.sqrt(variance.clip(0))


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
    mean, doubt = own.mean, views.tau * own.covariance  # of the means
    if views.equilibrium is not None:
        mean = own.safe + 2 * views.equilibrium.theta * own.covariance @ as_vector(
            views.equilibrium.weights, market
        )
    held = [belief for belief in views.beliefs if market.names[state] in (belief.states or market.names)]
    if held:
        portfolios = np.array([as_vector(belief.portfolio, market) for belief in held])
        spread = portfolios @ doubt @ portfolios.T
        noise = np.diag([belief.uncertainty for belief in held] * spread.diagonal())
        # A pseudo-inverse, since views that are certain may repeat one another.
        gain = doubt @ portfolios.T @ np.linalg.pinv(spread + noise, rcond=1e-12, hermitian=True)
        mean = mean + gain @ ([belief.mean for belief in held] - portfolios @ mean)
        doubt = doubt - gain @ portfolios @ doubt
    added = (doubt + doubt.T) / 2 if views.covariance == "posterior" else 0
    return Outlook(mean, own.covariance + added, own.safe)
