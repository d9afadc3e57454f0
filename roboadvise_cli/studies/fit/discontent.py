"""Test whether clients come forward because they have changed, or because they dislike what they
hold.

In the model, the rate at which a client comes forward does not depend on her history. Under discontent it
rises with her *misfit*: the expected squared distance from her latest answer to her ideal weight. So

    rate ∝ (1 − share) + share · misfit / mean misfit

is fitted to the waits after each answer, as a Poisson regression, and `share` is tested against 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from roboadvise_cli.studies.fit.likelihood import LogLikelihood
from roboadvise_cli.studies.fit.parameters import Parameters

_LEAST_GAIN = 4.0  # in log-likelihood. Chance alone gives this much in about one log in 400


@dataclass(frozen=True)
class Discontent:
    """Describes how strongly misfit brings clients forward. Rates are for one period."""

    share: float  # of the unprompted answers
    rate_after_change: float  # for a client who has changed and not said so
    correction_rate: float  # at which the book's misfit comes to light with no request


def measure_discontent(likelihood: LogLikelihood, parameters: Parameters) -> Discontent | None:
    """Return the fitted discontent, or None if the log does not show any."""
    sample, offer = likelihood.sample, likelihood.offer
    if not len(sample.unprompted):
        return None
    posterior, levels, weights = (
        likelihood.posteriors(parameters),
        sample.levels(offer),
        sample.weights(offer),
    )
    misfit, misfit_squared, misfit_if_changed, picks_same = np.empty((4, len(weights)))
    for state in np.unique(sample.state).tolist():
        here, ideals = sample.state == state, np.repeat(parameters.ideals(state), len(parameters.fraction))
        emission = parameters.emission(state).reshape(len(ideals), -1)
        squares = (ideals - weights[here, None]) ** 2
        misfit[here], misfit_squared[here] = ((posterior[here] * squares**n).sum(axis=1) for n in (1, 2))
        misfit_if_changed[here] = squares @ parameters.profiles
        picks_same[here] = (posterior[here] * emission.T[levels[here]]).sum(axis=1)
    # A log that keeps only new picks shows more visits after an unlikely answer, whatever prompts them.
    exposure = (np.roll(sample.gap, -1) + sample.silence) * (1 - picks_same * sample.omits_repeats)
    relative = misfit[sample.unprompted - 1] * exposure.sum() / max(float(exposure @ misfit), 1e-300)
    found = minimize_scalar(lambda share: -np.log1p(share * (relative - 1)).sum(), bounds=(0, 1))
    if -found.fun <= _LEAST_GAIN:
        return None
    slope = found.x * len(sample.unprompted) / (exposure @ misfit)  # of the rate, against the misfit
    return Discontent(
        round(float(found.x), 2),
        float(slope * np.average(misfit_if_changed, weights=exposure)),
        # Those who lose the most come forward the soonest, so each counts by her own misfit.
        float(slope * (exposure @ misfit_squared) / (exposure @ misfit)),
    )
