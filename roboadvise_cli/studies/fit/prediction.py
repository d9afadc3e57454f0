"""From the most likely parameters to those that a config gets, and what those predict of each answer."""

from dataclasses import replace

import numpy as np

from roboadvise_cli.advisors.forecast import forecast
from roboadvise_cli.model.habit import NO_ANSWER, with_inertia
from roboadvise_cli.studies.fit.likelihood import Likelihood
from roboadvise_cli.studies.fit.parameters import Parameters
from roboadvise_cli.studies.fit.sample import weights_of_levels
from roboadvise_cli.support.arrays import Floats

_NUDGE = 0.1  # of a scale or an sd, in its logarithm
_MOST_MOVE, _MOST_SD_MOVE = 0.5, 0.2


def predictions(likelihood: Likelihood, parameters: Parameters) -> Floats:
    """(3, rows): the mean of each answer given her earlier ones, and the ends of its 90% interval."""
    sample, offer = likelihood.sample, likelihood.offer
    beliefs, found = likelihood.predict(parameters)[0], np.empty((3, len(sample.client)))
    previous = np.roll(weights_of_levels(offer, sample.state, sample.level), 1)
    previous[sample.earlier == 0] = NO_ANSWER
    for state, levels in enumerate(offer.levels):
        here = sample.state == state
        fresh = beliefs[here] @ parameters.emission(state).reshape(-1, len(levels.risk))
        found[:, here] = forecast(with_inertia(fresh, levels, previous[here], parameters.repeating), levels)
    return found


def as_written(likelihood: Likelihood, parameters: Parameters) -> Parameters:
    """The most likely parameters, corrected where their predictions clearly show what the model lacks."""
    literal = likelihood.taken_literally()
    return _with_best_sd(literal, _without_bias_by_state(literal, parameters))


def _with_best_sd(likelihood: Likelihood, parameters: Parameters) -> Parameters:
    """A config knows nothing of rounding or of gradual drift. Under either, another sd may predict better."""
    sample, tried = likelihood.sample, [parameters.moved("log_sd", step) for step in (-_NUDGE, 0, _NUDGE)]
    squares = [(sample.risk - predictions(likelihood, one)[0]) ** 2 for one in tried]
    less, same, more = np.add.reduceat(squares, sample.starts[:-1], axis=1)  # clients are independent
    slope, curvature = (more - less) / (2 * _NUDGE), (more - 2 * same + less).mean() / _NUDGE**2
    if abs(slope.mean()) <= 2 * slope.std() / len(slope) ** 0.5 or curvature <= 0:
        return parameters
    return parameters.moved("log_sd", np.clip(-slope.mean() / curvature, -_MOST_SD_MOVE, _MOST_SD_MOVE))


def _without_bias_by_state(likelihood: Likelihood, parameters: Parameters) -> Parameters:
    """The likelihood can write off a state's effect as lapses. If the errors show that, its scale moves."""
    if parameters.log_scale is None:
        return parameters
    sample, states = likelihood.sample, len(parameters.log_scale)
    counts = np.bincount(sample.state, minlength=states).clip(1)
    errors = sample.risk - predictions(likelihood, parameters)[0]
    bias = np.bincount(sample.state, errors, states) / counts
    bias -= bias[parameters.anchor]
    clear = np.abs(bias) > 2 * errors.std() * np.sqrt(1 / counts + 1 / counts[parameters.anchor])

    def mean_answers(step: float) -> Floats:
        moved, levels = parameters.moved("log_scale", step), parameters.offer.levels
        return np.array(
            [moved.profiles @ (moved.emission(s, True) @ levels[s].risk).ravel() for s in range(states)]
        )

    slope = (1 - parameters.repeating) * (mean_answers(_NUDGE) - mean_answers(-_NUDGE)) / (2 * _NUDGE)
    moves = np.clip(clear * bias / np.minimum(slope, -1e-3), -_MOST_MOVE, _MOST_MOVE)
    return replace(parameters, log_scale=parameters.log_scale + moves)
