"""Expected rewards without sampling, for the advisors whose descriptions give them."""

from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.engines.layout import as_vector
from roboadvise_cli.model.expected import best_rewards
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import NoExactValueError


def exact_values(problem: Problem, model: str, by_period: bool = False) -> Floats:
    """One model's quantities, laid out as in `layout`. Raises `NoExactValueError` where it cannot."""
    if (expected := describe(model).exact) is None:
        raise NoExactValueError("it is only simulated")
    rewards, asks = expected(problem)
    regrets, horizon = best_rewards(problem) - rewards, problem.horizon
    return as_vector(horizon, by_period, rewards * horizon.weights, regrets * horizon.weights, asks)
