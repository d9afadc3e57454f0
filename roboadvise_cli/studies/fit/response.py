"""Her chance of replying. It does not depend on her profile, so it is fitted apart from the rest."""

import math

import numpy as np
from scipy.optimize import minimize
from scipy.stats import betabinom, binom

from roboadvise_cli.model.events import Events
from roboadvise_cli.support.arrays import Floats

_LEAST_GAIN = 2.0  # in log-likelihood, for clients to count as differing
_LEAST = 0.001


def fit_response(contacts: Events) -> dict[str, float]:
    """By the beta-binomial likelihood of each client's record. Empty if nobody was asked again."""
    asks, replies = contacts.record()
    if not asks.any():
        return {}
    mean = max(float(replies.sum() / asks.sum()), _LEAST)
    if mean in (_LEAST, 1):
        return {"response": mean, "response_sd": 0.0}
    (asks, replies), clients = np.unique([asks, replies], axis=1, return_counts=True)

    def cost(point: Floats) -> float:
        """The point is the mean, and the variance as a share of the greatest that this mean allows."""
        strength = 1 / point[1] - 1
        return float(
            -clients @ betabinom.logpmf(replies, asks, point[0] * strength, (1 - point[0]) * strength)
        )

    found = minimize(cost, [mean, 0.3], method="Nelder-Mead", bounds=[(_LEAST, 1 - _LEAST), (1e-4, 0.95)])
    if -clients @ binom.logpmf(replies, asks, mean) - found.fun < _LEAST_GAIN:
        return {"response": round(mean, 3), "response_sd": 0.0}
    mean = round(float(found.x[0]), 3)
    return {"response": mean, "response_sd": round(math.sqrt(found.x[1] * mean * (1 - mean)), 4)}
