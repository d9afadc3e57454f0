"""Build the feasible set: mixes of one risky asset and the safe one, a catalogue, or
a frontier.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np

from roboadvise_cli.config.market import Holdings, Market, Portfolios, ReturnLaw, Views
from roboadvise_cli.config.quoting import per_period
from roboadvise_cli.config.schema import Risk, Settings
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.assets import Optimiser, Outlook, as_vector, outlook
from roboadvise_cli.model.grids import weights_of
from roboadvise_cli.model.portfolios import Choices, PortfolioTable, best_portfolios, ideal_weights
from roboadvise_cli.model.returns import Normal, Returns, build_returns, dispersion
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.progress import reporting

_SAME_HOLDINGS = 1e-7
SomeTable = TypeVar("SomeTable", bound=PortfolioTable)
_Row = tuple[Ints, Floats, Floats, Floats, Floats]  # one state's row of each array of a `PortfolioTable`


@dataclass(frozen=True, eq=False)
class FeasibleSet(ABC):
    market: Market
    portfolios: Portfolios
    risk_measure: Risk
    views: Views | None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.portfolios.catalogue or ())

    @cached_property
    def outlooks(self) -> list[Outlook]:
        """Return the assets' means and covariance in each state."""
        return [outlook(self.market, state, self.views) for state in range(len(self.market.states))]

    def choose(self, theta: Floats) -> Choices:
        table = self._table(self._choose_in, theta)
        return Choices(**vars(table), theta=theta, ideal=self._ideal_weights(theta, table))

    def menu(self, state: int) -> Floats:
        """Return the weights that can be held, in rising order. It is empty if any weight can be held."""
        return np.empty(0)

    def _ideal_weights(self, theta: Floats, chosen: PortfolioTable) -> Floats:
        return chosen.risk

    def offer(self, weights: Floats) -> PortfolioTable:
        """Return the portfolios with these weights.

        A catalogue takes no weights, and offers all that it has.
        """
        return self._table(self._offer_in, np.sort(weights)[::-1])

    @abstractmethod
    def moments_of(self, state: int, risk: Floats, holdings: Floats, number: Ints) -> tuple[Floats, Floats]:
        """Return the mean and the dispersion of any portfolios, each given by its weight, holdings and
        number.
        """

    def valued(self, table: PortfolioTable, row: int, state: int) -> tuple[Floats, Floats, Floats]:
        """Return the mean, dispersion and weight, in one of our states, of a row of any market's table."""
        portfolios = table.risk[row], table.holdings[row], table.portfolio[row]
        return *self.moments_of(state, *portfolios), self._weights_of(state, *portfolios)

    def _weights_of(self, state: int, risk: Floats, holdings: Floats, number: Ints) -> Floats:
        return risk

    def rescored(self, table: SomeTable) -> SomeTable:
        """Return a table that was chosen in another market, with the means and dispersions of this one."""
        means, dispersions, _ = zip(
            *(self.valued(table, state, state) for state in range(len(table.mean))), strict=True
        )
        return replace(table, mean=np.array(means), dispersion=np.array(dispersions))

    @cached_property
    def by_weight(self) -> PortfolioTable:
        """Return all that can be held; or of a frontier, a portfolio for each point of weight."""
        return self.offer(self.menu(0) if isinstance(self, Listed) else np.linspace(0, 1, 101))

    def riskiest(self, state: int) -> tuple[Returns, Floats]:
        """Return the market's own law of returns for the risky asset, or for the riskiest portfolio; and its
        holdings.
        """
        top, name = self.offer(np.ones(1)), self.market.names[state]
        holdings = top.holdings[state, 0]
        if self.market.assets:
            mean, volatility = outlook(self.market, state).moments(holdings[None])
            return Normal(float(mean[0]), float(volatility[0])), holdings
        laws: Any = (
            (self.portfolios.catalogue or {})[top.label(state, 0)] if self.names else self.market.states
        )
        return build_returns(laws[name]), holdings

    def _table(self, row_in: Callable[[int, Floats], _Row], values: Floats) -> PortfolioTable:
        rows = [row_in(state, values) for state in range(len(self.market.states))]
        portfolio, mean, dispersions, risk, holdings = (np.array(table) for table in zip(*rows, strict=True))
        return PortfolioTable(portfolio, mean, dispersions, risk, holdings, self.names)

    @abstractmethod
    def _choose_in(self, state: int, theta: Floats) -> _Row: ...

    @abstractmethod
    def _offer_in(self, state: int, weights: Floats) -> _Row: ...

    def _of_volatility(self, volatility: Floats) -> Floats:
        return dispersion(self.risk_measure, Normal(0, 1), volatility)


class Listed(FeasibleSet):
    """A set whose portfolios can be listed. Each has the same holdings in every state."""

    @property
    @abstractmethod
    def holdings(self) -> Floats:
        """Return each portfolio's share (rows) of each risky asset (columns)."""

    @abstractmethod
    def moments(self, state: int) -> tuple[Floats, Floats]:
        """Return the mean and the dispersion of every portfolio."""

    @abstractmethod
    def risks(self, state: int) -> Floats:
        """Return the risk of every portfolio, on a scale of 0 to 1."""

    def menu(self, state: int) -> Floats:
        return np.unique(self.risks(state))

    def _ideal_weights(self, theta: Floats, chosen: PortfolioTable) -> Floats:
        return np.array(
            [
                ideal_weights(*self.moments(state), self.risks(state), theta).clip(0, self._top(state))
                for state in range(len(self.market.states))
            ]
        )

    def _top(self, state: int) -> float:
        """Return the greatest weight that a client can want."""
        return 1.0

    def _choose_in(self, state: int, theta: Floats) -> _Row:
        means, dispersions = self.moments(state)
        best = best_portfolios(means, dispersions, theta)
        return best, means[best], dispersions[best], self.risks(state)[best], self.holdings[best]


class Mixes(Listed):
    @cached_property
    def weights(self) -> Floats:
        assert self.portfolios.weights is not None
        return np.sort(weights_of(self.portfolios.weights))

    @property
    def holdings(self) -> Floats:
        return self.weights[:, None]

    def moments(self, state: int) -> tuple[Floats, Floats]:
        return self._moments_at(state, self.weights)

    def _offer_in(self, state: int, weights: Floats) -> _Row:
        return np.arange(len(weights)), *self._moments_at(state, weights), weights, weights[:, None]

    def moments_of(self, state: int, risk: Floats, holdings: Floats, number: Ints) -> tuple[Floats, Floats]:
        return self._moments_at(state, risk)

    def _moments_at(self, state: int, weights: Floats) -> tuple[Floats, Floats]:
        law = self.market.states[self.market.names[state]]
        assert isinstance(law, ReturnLaw)
        risky = build_returns(law)
        safe = per_state(self.market.risk_free, self.market.names)[state]
        return weights * risky.mean + (1 - weights) * safe, dispersion(self.risk_measure, risky, weights)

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
        dispersions = [dispersion(self.risk_measure, law, np.ones(1)) for law in laws]
        return np.array([law.mean for law in laws]), np.concatenate(dispersions)

    def moments_of(self, state: int, risk: Floats, holdings: Floats, number: Ints) -> tuple[Floats, Floats]:
        means, dispersions = self.moments(state)
        return means[number], dispersions[number]

    def _weights_of(self, state: int, risk: Floats, holdings: Floats, number: Ints) -> Floats:
        return np.asarray(self.risks(state)[number])

    def risks(self, state: int) -> Floats:
        dispersions = self.moments(state)[1]
        risk = np.sqrt(dispersions) if self.risk_measure.measure == "variance" else dispersions
        return risk / (float(risk.max()) or 1.0)

    def _top(self, state: int) -> float:
        # The riskiest portfolio has the weight 1 by definition, and she may want a step more than that.
        menu = self.menu(state)
        return float(2 * menu[-1] - menu[-2:][0])

    def _offer_in(self, state: int, weights: Floats) -> _Row:
        means, dispersions = self.moments(state)
        order = np.lexsort((-means, dispersions))[::-1]
        return order, means[order], dispersions[order], self.risks(state)[order], self.holdings[order]


class EfficientFrontier(FeasibleSet):
    @cached_property
    def _optimisers(self) -> list[Optimiser]:
        assert self.portfolios.frontier is not None and self.market.assets is not None
        return [Optimiser(one, self.portfolios.frontier, self.market.assets) for one in self.outlooks]

    def moments_of(self, state: int, risk: Floats, holdings: Floats, number: Ints) -> tuple[Floats, Floats]:
        means, volatilities = self.outlooks[state].moments(holdings)
        return means, self._of_volatility(volatilities)

    def _weights_of(self, state: int, risk: Floats, holdings: Floats, number: Ints) -> Floats:
        return self.risks_of(state, holdings)

    def risks_of(self, state: int, holdings: Floats, at_most: float = 1) -> Floats:
        """Return the holdings' volatility over that of the frontier's top, which does not depend on Θ."""
        top = self._optimisers[state].for_variance(0)
        volatilities = self.outlooks[state].moments(np.vstack([holdings, top]))[1]
        return np.minimum(volatilities[:-1] / (float(volatilities[-1]) or 1.0), at_most)

    def _choose_in(self, state: int, theta: Floats) -> _Row:
        optimiser = self._optimisers[state]
        unit = float(self._of_volatility(np.ones(1))[0])
        best = optimiser.for_variance if self.risk_measure.measure == "variance" else optimiser.for_volatility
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
        return self._row(state, portfolio, np.array(found)[portfolio])

    def _offer_in(self, state: int, weights: Floats) -> _Row:
        optimiser = self._optimisers[state]
        top = float(self.outlooks[state].moments(optimiser.for_variance(0)[None])[1][0])
        holdings = np.array([optimiser.with_volatility(weight * top) for weight in weights])
        # Weights below the least risk that the bounds allow all lead to one portfolio.
        is_new = np.diff(self.risks_of(state, holdings), prepend=2) < -_SAME_HOLDINGS
        portfolio = np.cumsum(is_new) - 1
        return self._row(state, portfolio, holdings[is_new][portfolio])

    def _row(self, state: int, portfolio: Ints, holdings: Floats) -> _Row:
        means, volatilities = self.outlooks[state].moments(holdings)
        return portfolio, means, self._of_volatility(volatilities), self.risks_of(state, holdings), holdings


def build_feasible_set(settings: Settings) -> FeasibleSet:
    settings = per_period(settings)
    return _feasible_set(
        settings.market, settings.portfolios, settings.investor.risk, settings.investor.views
    )


@lru_cache(maxsize=64)
def _feasible_set(market: Market, portfolios: Portfolios, risk: Risk, views: Views | None) -> FeasibleSet:
    kind = Catalogue if portfolios.catalogue else EfficientFrontier if portfolios.frontier else Mixes
    return kind(market, portfolios, risk, views)
