"""Compute what a fit predicts of each answer and of the gap between two, beside four one-line
baselines.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from roboadvise_cli.advisors.assessment import forecast
from roboadvise_cli.engines.investor import replayed
from roboadvise_cli.model.behaviour import NO_WEIGHT, Behaviour, next_answer
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.studies.fit.likelihood import LogLikelihood
from roboadvise_cli.studies.fit.parameters import Parameters
from roboadvise_cli.studies.fit.sample import Sample
from roboadvise_cli.support.arrays import Floats

_NUDGE = 0.1  # of a scale or an sd, in its logarithm
_MOST_MOVE, _MOST_SD_MOVE = 0.5, 0.2
_STRENGTHS = np.geomspace(0.02, 50, 60)
_GROUPS = 10
_SIMULATED_ROWS = 30_000
_LAGS = (1, 2, 3, 4, 5, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128)  # pairs lie so many answers apart


def predictions(likelihood: LogLikelihood, parameters: Parameters) -> Floats:
    """Return the mean of each answer given her earlier ones, and the ends of its 90% interval.

    The shape is (3, rows).
    """
    sample, offer = likelihood.sample, likelihood.offer
    beliefs, found = likelihood.predict(parameters)[0], np.empty((3, len(sample.client)))
    previous, excluded_weight = sample.previous(offer), sample.excluded_weights(offer)
    for state, levels in enumerate(offer.levels):
        here = sample.state == state
        considered = beliefs[here] @ parameters.emission(state).reshape(-1, len(levels.risk))
        # The log keeps these answers because they are new. Left unsaid, that would pass for large mistakes.
        new = np.flatnonzero(excluded_weight[here] != NO_WEIGHT)
        considered[new, levels.nearest(excluded_weight[here][new])] = 0
        considered /= considered.sum(axis=1, keepdims=True)
        found[:, here] = forecast(
            next_answer(parameters.behaviour, considered, offer, state, previous[here]), levels
        )
    return found


def with_corrections(likelihood: LogLikelihood, parameters: Parameters) -> Parameters:
    """Return the most likely parameters, corrected where their predictions clearly show what the
    model lacks.
    """
    literal = likelihood.without_rounding()
    return _with_best_sd(literal, _without_bias_by_state(literal, parameters))


def _with_best_sd(likelihood: LogLikelihood, parameters: Parameters) -> Parameters:
    """Return the parameters with the sd that predicts best.

    A config knows nothing of rounding or of gradual drift. Under either, another sd may predict better.
    """
    sample, tried = likelihood.sample, [parameters.moved("log_sd", step) for step in (-_NUDGE, 0, _NUDGE)]
    squares = [(sample.risk - predictions(likelihood, one)[0]) ** 2 for one in tried]
    less, same, more = np.add.reduceat(squares, sample.starts[:-1], axis=1)  # clients are independent
    slope, curvature = (more - less) / (2 * _NUDGE), (more - 2 * same + less).mean() / _NUDGE**2
    if abs(slope.mean()) <= 2 * slope.std() / len(slope) ** 0.5 or curvature <= 0:
        return parameters
    return parameters.moved("log_sd", np.clip(-slope.mean() / curvature, -_MOST_SD_MOVE, _MOST_SD_MOVE))


def _without_bias_by_state(likelihood: LogLikelihood, parameters: Parameters) -> Parameters:
    """Return the parameters with each state's bias removed.

    The likelihood can write off a state's effect as lapses. If the errors show that, its scale moves.
    """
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

    slope = (1 - parameters.behaviour.inertia) * (mean_answers(_NUDGE) - mean_answers(-_NUDGE)) / (2 * _NUDGE)
    moves = np.clip(clear * bias / np.minimum(slope, -1e-3), -_MOST_MOVE, _MOST_MOVE)
    return replace(parameters, log_scale=parameters.log_scale + moves)


def baselines(known: Sample, tested: Sample, states: int) -> dict[str, Floats]:
    """Return predictions for each tested row, from the known clients and her own earlier answers."""
    counts = np.bincount(known.state, minlength=states)
    crowd = np.where(
        counts, np.bincount(known.state, known.risk, states) / np.maximum(counts, 1), known.risk.mean()
    )
    errors = [((_shrunk(known, crowd, k) - known.risk)[known.earlier > 0] ** 2).sum() for k in _STRENGTHS]
    return {
        "crowd": crowd[tested.state],
        "own_mean": _shrunk(tested, crowd, 1e-12),
        "shrinkage": _shrunk(tested, crowd, _STRENGTHS[np.argmin(errors)]),
        "last_answer": np.roll(tested.risk, 1),
    }


def _shrunk(sample: Sample, crowd: Floats, strength: float) -> Floats:
    """Return the state's mean, plus her summed deviations from the means over (answers + `strength`)."""
    crowd_mean = crowd[sample.state]
    return np.asarray(
        crowd_mean + _earlier_sums(sample, sample.risk - crowd_mean) / (sample.earlier + strength)
    )


def _earlier_sums(sample: Sample, values: Floats) -> Floats:
    before = np.cumsum(values) - values
    return np.asarray(before - before[np.arange(len(values)) - sample.earlier])


def disagreement(fitted: Problem, offer: Offer, sample: Sample, seed: int) -> pd.DataFrame:
    """Return a row for each range of gaps.

    The fit answers on the log's own dates, with its change and without.
    """
    rows = [np.flatnonzero(sample.earlier >= lag) for lag in _LAGS]
    later = np.concatenate(rows)
    earlier = later - np.repeat(_LAGS, list(map(len, rows)))
    months = (
        (sample.events.period[later] - sample.events.period[earlier]) * 12 / fitted.horizon.periods_per_year
    )
    edges = np.quantile(months, np.linspace(0, 1, _GROUPS + 1)[1:-1], method="lower")
    group = np.unique(np.searchsorted(edges, months), return_inverse=True)[1]
    pairs = np.bincount(group)

    def mean_gap(weights: Floats) -> list[float]:
        return list(np.bincount(group, np.abs(weights[:, later] - weights[:, earlier]).mean(axis=0)) / pairs)

    def simulated(behaviour: Behaviour) -> Floats:
        copies = -(-_SIMULATED_ROWS // len(sample.client))
        return np.asarray(
            fitted.offer.risk[
                sample.state, replayed(fitted, sample.events, sample.survival(behaviour), seed, copies)
            ]
        )

    return pd.DataFrame(
        {
            "months": (np.bincount(group, months) / pairs).tolist(),
            "pairs": pairs.tolist(),
            "observed": mean_gap(sample.weights(offer)[None]),
            "fitted": mean_gap(simulated(fitted.behaviour)),
            "without_change": mean_gap(simulated(fitted.behaviour._replace(change=0.0))),
        }
    )
