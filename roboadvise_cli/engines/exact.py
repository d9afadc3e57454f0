"""Compute expected rewards without sampling, for the advisors that can give them."""

from dataclasses import dataclass, field, replace

import numpy as np

from roboadvise_cli.advisors.description import Advisor, Expected
from roboadvise_cli.engines.layout import as_vector, cost_of_asks
from roboadvise_cli.model.expected import best_rewards
from roboadvise_cli.support.arrays import Floats, cached_arrays


@dataclass(frozen=True)
class _ButForKappa:
    """An advisor, as a key that leaves κ out."""

    kind: type[Advisor]
    costless: object
    settings: str
    advisor: Advisor = field(compare=False)


def exact_values(advisor: Advisor, by_period: bool = False) -> Floats:
    """Return the advisor's exact quantities, laid out as in `layout`, or raise `NoExactValueError`."""
    if advisor.depends_on_kappa:
        return _values(advisor, advisor.expected(), by_period)
    # It asks the same whatever that costs, so its values are linear in κ, and a sweep works them out once.
    settings = repr([getattr(advisor, key) for key in advisor.reads()])
    free, slope = _without_kappa(
        _ButForKappa(type(advisor), advisor.problem.costless, settings, advisor), by_period
    )
    return np.asarray(free + advisor.problem.kappa * slope)


@cached_arrays
def _without_kappa(key: _ButForKappa, by_period: bool) -> Floats:
    """Return the quantities at a κ of 0, with a second row for what a κ of 1 would add."""
    advisor = replace(key.advisor, problem=key.advisor.problem.costless)
    expected = advisor.expected()
    return np.array(
        [
            _values(advisor, expected, by_period),
            cost_of_asks(advisor.problem.horizon, by_period, expected.asks),
        ]
    )


def _values(advisor: Advisor, expected: Expected, by_period: bool) -> Floats:
    (rewards, asks), horizon = expected, advisor.problem.horizon
    regrets = best_rewards(advisor.problem) - rewards
    return as_vector(horizon, by_period, rewards * horizon.weights, regrets * horizon.weights, asks)
