"""Hamilton's filter: the probability of each market state, given the returns of the earlier periods."""

from collections.abc import Sequence

import numpy as np

from roboadvise_cli.model.returns import Returns
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import compile_inline

_LEAST_LIKELIHOOD = 1e-300  # so that no return leaves every state impossible


def likelihoods_of(laws: Sequence[Returns], returns: Floats) -> Floats:
    """Return the likelihood of each return in each state, up to a factor. The states are a new last axis."""
    scores = np.stack([law.log_density(returns) for law in laws], axis=-1)
    return np.asarray(np.exp(scores - scores.max(axis=-1, keepdims=True)).clip(_LEAST_LIKELIHOOD))


@compile_inline
def predict(belief: Floats, likelihood: Floats, transitions: Floats, total: Floats, count: int) -> None:
    """Turn the first `count` columns of `belief` into the next period's, given this period's returns.

    Both it and `likelihood` are (states, markets). `likelihood` and `total` are used up as scratch space.
    """
    states = len(transitions)
    for market in range(count):
        total[market] = 0.0
    for state in range(states):
        for market in range(count):
            likelihood[state, market] *= belief[state, market]
            total[market] += likelihood[state, market]
            belief[state, market] = 0.0
    for market in range(count):
        total[market] = 1 / total[market]
    for state in range(states):
        for following in range(states):
            chance = transitions[state, following]
            if chance == 0:
                continue
            for market in range(count):
                belief[following, market] += likelihood[state, market] * total[market] * chance
