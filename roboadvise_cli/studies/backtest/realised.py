"""Compute what holdings really earned.

Holdings are (investors, months, assets), as shares of wealth.
"""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.support.arrays import Floats

MEASURES = ("annual_return", "volatility", "max_drawdown", "final_wealth", "sharpe", "turnover")


class Prices(NamedTuple):
    returns: Floats  # (months, assets)
    safe: Floats  # (months,)
    cost: float  # of each unit of wealth traded


def realised(holdings: Floats, market: Prices) -> tuple[Floats, Floats]:
    """Return wealth by investor and month, and each of `MEASURES` by investor.

    The first purchase is no trade.
    """
    gross = ((holdings * market.returns).sum(axis=2) + (1 - holdings.sum(axis=2)) * market.safe).clip(-1)
    solvent = np.pad(np.cumprod(gross[:, :-1] > -1, axis=1), ((0, 0), (1, 0)), constant_values=1)
    gross *= solvent  # once she is ruined she earns nothing, and trades no more
    drifted = holdings * (1 + market.returns) / (1 + gross[:, :, None]).clip(1e-9)
    traded = np.pad(np.abs(holdings[:, 1:] - drifted[:, :-1]).sum(axis=2), ((0, 0), (1, 0))) * solvent
    returns = gross - np.minimum(market.cost * traded, 1) * (1 + gross)
    wealth = np.cumprod(1 + returns, axis=1, dtype=float)
    years = returns.shape[1] / 12
    peaks = np.maximum(np.maximum.accumulate(wealth, axis=1), 1)
    excess = returns - market.safe
    spread = excess.std(axis=1, ddof=1)
    measures = [
        wealth[:, -1] ** (1 / years) - 1,
        returns.std(axis=1, ddof=1) * np.sqrt(12),
        (1 - wealth / peaks).max(axis=1),
        wealth[:, -1],
        np.sqrt(12) * excess.mean(axis=1) / np.where(spread > 1e-12, spread, np.inf),
        traded.sum(axis=1) / years,
    ]
    return wealth, np.array(measures)


def constant_mix(holdings: Floats, market: Prices) -> Floats:
    """Return each investor's average holdings, restored every month."""
    return np.broadcast_to(holdings.mean(axis=1, keepdims=True), holdings.shape)


def buy_and_hold(holdings: Floats, market: Prices) -> Floats:
    """Return each investor's average holdings, bought at the start and left alone."""
    first = holdings.mean(axis=1)
    returns = np.column_stack([market.returns, market.safe])
    growth = np.cumprod(np.vstack([np.ones(returns.shape[1]), 1 + returns[:-1]]), axis=0)
    values = np.column_stack([first, 1 - first.sum(axis=1)])[:, None] * growth
    return np.asarray(values[:, :, :-1] / values.sum(axis=2, keepdims=True).clip(1e-9))


BENCHMARKS = {"constant_mix": constant_mix, "buy_and_hold": buy_and_hold}


def distance(holdings: Floats, others: Floats) -> Floats:
    """Return the share of wealth that would have to move to turn one into the other.

    The shape is (investors, months).
    """
    gaps = holdings - others
    return np.asarray((np.abs(gaps).sum(axis=2) + np.abs(gaps.sum(axis=2))) / 2)
