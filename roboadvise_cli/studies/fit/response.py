"""Fit her probability of replying.

It does not depend on her profile, so it is fitted apart from the rest.
"""

import math

import numpy as np

from roboadvise_cli.model.behaviour import NO_WEIGHT, may_ignore
from roboadvise_cli.model.events import NO_ANSWER, Events
from roboadvise_cli.support.arrays import Flags, Floats

_LEAST_GAIN = 2.0  # in log-likelihood, for clients to count as differing
_LEAST = 0.001


def optional_requests(contacts: Events) -> Flags:
    """Return for each row whether it is a request that she could have ignored."""
    answered = contacts.answer != NO_ANSWER
    before = np.cumsum(answered) - answered
    previous = np.where(before > before[contacts.starts[contacts.client]], 0.0, NO_WEIGHT)
    return np.asarray(contacts.asked & may_ignore(previous))


def fit_response(contacts: Events) -> dict[str, float]:
    """Return `response` and `response_sd`, by the beta-binomial likelihood.

    It is empty if nobody was asked again.
    """
    counted, clients = optional_requests(contacts), len(contacts.starts) - 1
    replied = counted & (contacts.answer != NO_ANSWER)
    asks, replies = (np.bincount(contacts.client[rows], minlength=clients) for rows in (counted, replied))
    if not asks.any():
        return {}
    mean = max(float(replies.sum() / asks.sum()), _LEAST)
    if mean in (_LEAST, 1):
        return {"response": mean, "response_sd": 0.0}
    (asks, replies), alike = np.unique([asks, replies], axis=1, return_counts=True)

    from scipy.optimize import minimize
    from scipy.special import betaln

    def cost(point: Floats) -> float:
        """Return the negative log-likelihood of her replies, in their order.

        The point is the mean, and the variance as a share of the greatest that this mean allows.
        """
        strength = 1 / point[1] - 1
        a, b = point[0] * strength, (1 - point[0]) * strength
        return float(-alike @ (betaln(replies + a, asks - replies + b) - betaln(a, b)))

    found = minimize(
        cost,
        [min(max(mean, _LEAST), 1 - _LEAST), 0.3],
        method="Nelder-Mead",
        bounds=[(_LEAST, 1 - _LEAST), (1e-4, 0.95)],
    )
    if_all_alike = -alike @ (replies * np.log(mean) + (asks - replies) * np.log1p(-mean))
    if if_all_alike - found.fun < _LEAST_GAIN:
        return {"response": round(mean, 3), "response_sd": 0.0}
    mean = round(float(found.x[0]), 3)
    return {"response": mean, "response_sd": round(math.sqrt(found.x[1] * mean * (1 - mean)), 4)}
