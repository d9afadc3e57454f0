"""What can be held: mixes of one risky asset and the safe one, a catalogue, or a frontier."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from roboadvise_cli.config.market import Holdings, Market, Portfolios, ReturnLaw, Views
from roboadvise_cli.config.schema import Risk, Settings
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.assets import Outlook, as_vector, outlook
from roboadvise_cli.model.frontier import Optimiser
from roboadvise_cli.model.grids import even_grid
from roboadvise_cli.model.portfolios import Choices, best_portfolios
from roboadvise_cli.model.returns import Normal, build_returns
from roboadvise_cli.model.risk import dispersion
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.progress import reporting

_SAME_HOLDINGS = 1e-7


@dataclass(frozen=True, eq=False)
class Shelf(ABC):
    market: Market
    portfolios: Portfolios
    risk: Risk
    views: Views | None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.portfolios.catalogue or ())

    @cached_property
    def outlooks(self) -> list[Outlook]:
        """By state, where there are assets."""
        return [outlook(self.market, state, self.views) for state in range(len(self.market.states))]

    def choose(self, theta: Floats) -> Choices:
        by_state = [self._choose_in(state, theta) for state in range(len(self.market.states))]
        portfolio, *tables = (np.array(table) for table in zip(*by_state, strict=True))
        return Choices(theta, portfolio, tables[0], tables[1], tables[2], tables[3], self.names)

    @abstractmethod
    def _choose_in(self, state: int, theta: Floats) -> tuple[Ints, Floats, Floats, Floats, Floats]:
        """One state's row of each table of `Choices`."""

    def _of_volatility(self, volatility: Floats) -> Floats:
        return dispersion(self.risk, Normal(0, 1), volatility)


class Listed(Shelf):
    """A shelf whose portfolios can be listed. Each has the same holdings in every state."""

    @property
    @abstractmethod
    def holdings(self) -> Floats:
        """(portfolios, risky assets)"""

    @abstractmethod
    def moments(self, state: int) -> tuple[Floats, Floats]:
        """The mean and the dispersion of every portfolio."""

    @abstractmethod
    def risks(self, state: int) -> Floats:
        """Of every portfolio, on a scale of 0 to 1."""

    def _choose_in(self, state: int, theta: Floats) -> tuple[Ints, Floats, Floats, Floats, Floats]:
        means, dispersions = self.moments(state)
        best = best_portfolios(means, dispersions, theta)
        return best, means[best], dispersions[best], self.risks(state)[best], self.holdings[best]


class Mixes(Listed):
    @cached_property
    def weights(self) -> Floats:
        given = self.portfolios.weights
        assert given is not None
        return np.sort(given) if isinstance(given, list) else even_grid(given.min, given.max, given.step)

    @property
    def holdings(self) -> Floats:
        return self.weights[:, None]

    def moments(self, state: int) -> tuple[Floats, Floats]:
        law = self.market.states[self.market.names[state]]
        assert isinstance(law, ReturnLaw)
        risky = build_returns(law)
        safe = per_state(self.market.risk_free, self.market.names)[state]
        return self.weights * risky.mean + (1 - self.weights) * safe, dispersion(
            self.risk, risky, self.weights
        )

    def risks(self, state: int) -> Floats:
        return self.weights


class Catalogue(Listed):
    @cached_property
    def holdings(self) -> Floats:
        entries = (self.portfolios.catalogue or {}).values()
        return np.array(
            [as_vector(one.holdings if isinstance(one, Holdings) else {}, self.market) for one in entries]
        )

    def moments(self, state: int) -> tuple[Floats, Floats]:
        if self.market.assets:
            means, volatilities = self.outlooks[state].moments(self.holdings)
            return means, self._of_volatility(volatilities)
        entries = (self.portfolios.catalogue or {}).values()
        laws = [build_returns(one[self.market.names[state]]) for one in entries if isinstance(one, dict)]
        dispersions = [dispersion(self.risk, law, np.ones(1)) for law in laws]
        return np.array([law.mean for law in laws]), np.concatenate(dispersions)

    def risks(self, state: int) -> Floats:
        dispersions = self.moments(state)[1]
        risk = np.sqrt(dispersions) if self.risk.measure == "variance" else dispersions
        return risk / (float(risk.max()) or 1.0)


class EfficientFrontier(Shelf):
    @cached_property
    def _optimisers(self) -> list[Optimiser]:
        assert self.portfolios.frontier is not None and self.market.assets is not None
        return [Optimiser(one, self.portfolios.frontier, self.market.assets) for one in self.outlooks]

    def risks_of(self, state: int, holdings: Floats) -> Floats:
        """Their volatility over that of the frontier's top, which does not depend on Θ."""
        top = self._optimisers[state].for_variance(0)
        volatilities = self.outlooks[state].moments(np.vstack([holdings, top]))[1]
        return np.minimum(volatilities[:-1] / (float(volatilities[-1]) or 1.0), 1)

    def _choose_in(self, state: int, theta: Floats) -> tuple[Ints, Floats, Floats, Floats, Floats]:
        optimiser = self._optimisers[state]
        unit = float(self._of_volatility(np.ones(1))[0])
        best = optimiser.for_variance if self.risk.measure == "variance" else optimiser.for_volatility
        found = [best(unit * theta[0])]
        portfolio = np.zeros(len(theta), dtype=np.int64)
        with reporting(f"the frontier in {self.market.names[state]}") as progress:
            for index in range(1, len(theta)):
                holdings = best(unit * theta[index])
                _, volatilities = self.outlooks[state].moments(np.array([found[-1], holdings]))
                # The solver's noise must not make one portfolio look like two.
                if volatilities[1] < (1 - _SAME_HOLDINGS) * volatilities[0] - 1e-12:
                    found.append(holdings)
                portfolio[index] = len(found) - 1
                progress(index + 1, len(theta))
        holdings = np.array(found)[portfolio]
        means, volatilities = self.outlooks[state].moments(holdings)
        return portfolio, means, self._of_volatility(volatilities), self.risks_of(state, holdings), holdings


def build_shelf(settings: Settings) -> Shelf:
    return _shelf(settings.market, settings.portfolios, settings.investor.risk, settings.investor.views)


@lru_cache(maxsize=64)
def _shelf(market: Market, portfolios: Portfolios, risk: Risk, views: Views | None) -> Shelf:
    kind = Catalogue if portfolios.catalogue else EfficientFrontier if portfolios.frontier else Mixes
    return kind(market, portfolios, risk, views)
