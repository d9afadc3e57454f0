"""The quantities measured for each model, and where each sits in one flat vector.

Both engines use it: total, regret, asks, and asks weighted by the discount; then each year's reward and
regret in turn; then, if asked for, the cumulative regret in each period.
"""

import numpy as np

from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.support.arrays import Floats

TOTAL, REGRET, ASKS, DISCOUNTED_ASKS, FIRST_YEAR = range(5)


def vector_length(horizon: Horizon, by_period: bool) -> int:
    return first_period(horizon) + (horizon.periods if by_period else 0)


def first_period(horizon: Horizon) -> int:
    return FIRST_YEAR + 2 * horizon.years


def yearly_rewards(horizon: Horizon) -> slice:
    return slice(FIRST_YEAR, first_period(horizon), 2)


def yearly_regrets(horizon: Horizon) -> slice:
    return slice(FIRST_YEAR + 1, first_period(horizon), 2)


def as_vector(horizon: Horizon, by_period: bool, rewards: Floats, regrets: Floats, asks: Floats) -> Floats:
    """Return the vector, from each period's discounted reward and regret, and its chance of an ask."""
    vector = np.empty(vector_length(horizon, by_period))
    vector[:FIRST_YEAR] = rewards.sum(), regrets.sum(), asks.sum(), (asks * horizon.weights).sum()
    vector[yearly_rewards(horizon)] = np.add.reduceat(rewards, horizon.year_starts)
    vector[yearly_regrets(horizon)] = np.add.reduceat(regrets, horizon.year_starts)
    if by_period:
        vector[first_period(horizon) :] = np.cumsum(regrets)
    return vector


def cost_of_asks(horizon: Horizon, by_period: bool, asks: Floats | float) -> Floats:
    """Return what a κ of 1 adds to each quantity, with these chances of an ask in each period."""
    costs = asks * horizon.weights
    return as_vector(horizon, by_period, -costs, costs, 0 * costs)
