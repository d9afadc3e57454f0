"""Choosing the model's parts. A part stays if it raises the likelihood by more than BIC charges for it."""

import math
from dataclasses import replace

import numpy as np

from roboadvise_cli.model.offer import Offer
from roboadvise_cli.studies.fit.likelihood import Likelihood, Maximum
from roboadvise_cli.studies.fit.parameters import PRIOR_TERMS, Parameters
from roboadvise_cli.studies.fit.sample import Sample, weights_of_levels
from roboadvise_cli.support.arrays import Floats

_MOST_KINDS = 3
_SCALES = np.log(np.geomspace(1 / 8, 8, 41))
# The likelihood has several peaks. Each start is an sd, a share of lapses, and a multiple of the usual rate.
_STARTS = ((0.1, 0.05, 1), (0.04, 0.3, 10))
_FEW_LAPSES = 0.015


def select(likelihood: Likelihood) -> Maximum:
    price = math.log(len(likelihood.sample.starts) - 1) / 2  # of one more parameter
    found = [likelihood.maximise(_start(likelihood, *start)) for start in _STARTS]
    best = max(found, key=lambda one: one.value)
    while len(best.parameters.log_sd) < _MOST_KINDS:
        richer = likelihood.maximise(_with_another_kind(best.parameters))
        if richer.value - best.value <= 3 * price:
            break
        best = richer
    # Lapses that land where the crowd's answers do look much like change. They give way only to a better
    # account, or the rate would seem surer than it is.
    if not likelihood.offer.names:
        even = likelihood.maximise(replace(best.parameters, lapse_shares=None))
        rare = best.parameters.lapse @ best.parameters.fraction < _FEW_LAPSES
        best = even if even.value - best.value > (-price if rare else price) else best
    # The scales are one part. Each after the first is charged only what it would gain by chance, twice over.
    for part, size in (("inertia", 1), ("log_scale", len(np.unique(likelihood.sample.state)) - 1)):
        if getattr(best.parameters, part) is not None:
            absent = {part: None}
            simpler = likelihood.maximise(replace(best.parameters, **absent))  # type: ignore[arg-type]
            best = best if best.value - simpler.value > price + size - 1 else simpler
    return best


def _start(likelihood: Likelihood, sd: float, lapse: float, rate: float) -> Parameters:
    sample, offer = likelihood.sample, likelihood.offer
    anchor = int(np.bincount(sample.state).argmax())
    start = Parameters(
        offer,
        anchor,
        prior_terms=np.zeros(PRIOR_TERMS),
        log_odds=np.zeros(1),
        log_sd=np.log([sd]),
        lapse=np.array([lapse]),
        lapse_shares=_crowd_shares(sample, offer),
        inertia=np.array([sample.repeats[sample.earlier > 0].mean() / 2]),
        log_rate=np.array([likelihood.usual_log_rate + math.log(rate)]) if sample.gap.any() else None,
        log_scale=None,
    )
    return (
        replace(start, log_scale=_first_scales(start, sample)) if len(np.unique(sample.state)) > 1 else start
    )


def _crowd_shares(sample: Sample, offer: Offer) -> tuple[float, ...]:
    """In the order of the offered weights, or of the catalogue. No option is ruled out."""
    weights = weights_of_levels(offer, sample.state, sample.level)
    counts = np.full(len(offer.names or offer.weights), 0.5)
    for state, levels in enumerate(offer.levels):
        here = sample.state == state
        if offer.names:
            np.add.at(counts, offer.portfolio[state, levels.answers[sample.level[here]]], 1)
        else:
            np.add.at(counts, np.abs(weights[here, None] - offer.weights).argmin(axis=1), 1)
    return tuple((counts / counts.sum()).tolist())


def _first_scales(start: Parameters, sample: Sample) -> Floats:
    """Those at which the clients seen in the commonest state would hold each other state's average."""
    choices, log_scale = start.offer.choices, np.zeros(len(start.offer.levels))
    own = choices.levels[start.anchor]
    read = choices.last_alike[
        start.anchor, own.answers[own.nearest(sample.risk[sample.state == start.anchor])]
    ]
    clients = np.bincount(read, minlength=len(choices.theta)) / len(read)
    for state in np.setdiff1d(sample.state, start.anchor):
        means = [replace(start, log_scale=0 * log_scale + one).aims(state) @ clients for one in _SCALES]
        gaps = np.abs(means - sample.risk[sample.state == state].mean())
        log_scale[state] = _SCALES[(gaps + 1e-3 * np.abs(_SCALES)).argmin()]
    return log_scale


def _with_another_kind(parameters: Parameters) -> Parameters:
    """The largest kind splits into a steadier one and a wilder one."""
    split = int(parameters.log_odds.argmax())
    kinds, pair = np.r_[np.arange(len(parameters.log_sd)), split], [split, -1]
    log_odds, log_sd = parameters.log_odds[kinds], parameters.log_sd[kinds]
    log_odds[pair] -= math.log(2)
    log_sd[pair] += [-0.5, 0.4]
    return replace(
        parameters, log_odds=log_odds - log_odds.mean(), log_sd=log_sd, lapse=parameters.lapse[kinds]
    )
