"""Expected rewards without sampling, for the advisors that can give them."""

from roboadvise_cli.advisors.description import Advisor
from roboadvise_cli.engines.layout import as_vector
from roboadvise_cli.model.expected import best_rewards
from roboadvise_cli.support.arrays import Floats


def exact_values(advisor: Advisor, by_period: bool = False) -> Floats:
    """Its quantities, laid out as in `layout`. Raises `NoExactValueError` where it cannot."""
    rewards, asks = advisor.expected()
    regrets, horizon = best_rewards(advisor.problem) - rewards, advisor.problem.horizon
    return as_vector(horizon, by_period, rewards * horizon.weights, regrets * horizon.weights, asks)
