"""This module fits her probability of replying.

It does not depend on her profile, so it is fitted apart from the rest.
"""

import math

import numpy as np
from scipy.optimize import minimize
from scipy.stats import betabinom, binom

from roboadvise_cli.model.behaviour import NO_WEIGHT, may_ignore
from roboadvise_cli.model.events import NO_ANSWER, Events
from roboadvise_cli.support.arrays import Floats, Ints

_LEAST_GAIN = 2.0  # in log-likelihood, for clients to count as differing
_LEAST = 0.001


def reply_record(contacts: Events) -> tuple[Ints, Ints]:
    """Return for each client the requests that she could have ignored, and her replies to them."""
    answered, clients = contacts.answer != NO_ANSWER, len(contacts.starts) - 1
    before = np.cumsum(answered) - answered
    previous = np.where(before > before[contacts.starts[contacts.client]], 0.0, NO_WEIGHT)
    counted = contacts.asked & may_ignore(previous)
    requests, replies = (contacts.client[rows] for rows in (counted, counted & answered))
    return np.bincount(requests, minlength=clients), np.bincount(replies, minlength=clients)


def fit_response(contacts: Events) -> dict[str, float]:
    """Return `response` and `response_sd`, by the beta-binomial likelihood.

    It is empty if nobody was asked again.
    """
    asks, replies = reply_record(contacts)
    if not asks.any():
        return {}
    mean = max(float(replies.sum() / asks.sum()), _LEAST)
    if mean in (_LEAST, 1):
        return {"response": mean, "response_sd": 0.0}
    (asks, replies), clients = np.unique([asks, replies], axis=1, return_counts=True)

    def cost(point: Floats) -> float:
        """Return the negative log-likelihood.

        The point is the mean, and the variance as a share of the greatest that this mean allows.
        """
        strength = 1 / point[1] - 1
        return float(
            -clients @ betabinom.logpmf(replies, asks, point[0] * strength, (1 - point[0]) * strength)
        )

    found = minimize(cost, [mean, 0.3], method="Nelder-Mead", bounds=[(_LEAST, 1 - _LEAST), (1e-4, 0.95)])
    if -clients @ binom.logpmf(replies, asks, mean) - found.fun < _LEAST_GAIN:
        return {"response": round(mean, 3), "response_sd": 0.0}
    mean = round(float(found.x[0]), 3)
    return {"response": mean, "response_sd": round(math.sqrt(found.x[1] * mean * (1 - mean)), 4)}
