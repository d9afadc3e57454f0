"""Choosing the model's parts, and measuring the rate of change.

A part stays if it raises the likelihood by more than BIC charges for it. The rate's 90% interval comes from
the profile likelihood.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.offer import Offer
from roboadvise_cli.studies.fit.likelihood import LOG_RATES, LogLikelihood, Maximum
from roboadvise_cli.studies.fit.parameters import PRIOR_TERMS, Parameters
from roboadvise_cli.studies.fit.sample import Sample
from roboadvise_cli.support.arrays import Floats

_MOST_KINDS = 3
_SCALES = np.log(np.geomspace(1 / 8, 8, 41))
# The likelihood has several peaks. Each start is an sd, a share of lapses, and a multiple of the usual rate.
_STARTS = ((0.1, 0.05, 1), (0.04, 0.3, 10))
_FEW_LAPSES = 0.015
_Z_90 = 1.645
_MOST_STEPS = 8
_TOO_WIDE = 10  # the ratio of the interval's ends
_ENOUGH_CLIENTS = 500
_ENOUGH_YEARS = 4
_ALIKE = 1.5  # the ratio of the long waits between two answers to the short ones


def select(likelihood: LogLikelihood) -> Maximum:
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


def _start(likelihood: LogLikelihood, sd: float, lapse: float, rate: float) -> Parameters:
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
    weights = sample.weights(offer)
    counts = np.full(len(offer.names or offer.weights), 0.5)
    for state in range(len(offer.levels)):
        here = sample.state == state
        if offer.names:
            np.add.at(counts, offer.portfolio[state, sample.events.answer[here]], 1)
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


class Change(NamedTuple):
    """Chances for one period."""

    estimate: float
    low: float
    high: float
    measured: bool
    doubt: str  # why it is not measured, and what would help


def measure_change(likelihood: LogLikelihood, best: Maximum, periods_per_year: int) -> Change:
    if best.parameters.log_rate is None:
        doubt = "No client has answers from two different months, so no change is fitted. Add the dates."
        return Change(0.0, 0.0, 1.0, False, doubt)
    logs = best.parameters.log_rate[0], _end(likelihood, best, -1), _end(likelihood, best, 1)
    estimate, low, high = (float(f"{-math.expm1(-math.exp(one)):.3g}") for one in logs)
    # An interval that is wide only towards 0 still shows that they change less than is usual.
    narrow = high < _TOO_WIDE * low or logs[2] < likelihood.usual_log_rate - math.log(2)
    alike = _gaps_are_alike(likelihood.sample)
    if narrow and not alike:
        return Change(estimate, low, high, True, "")
    return Change(estimate, low, high, False, _doubt(likelihood.sample, periods_per_year, alike))


def _end(likelihood: LogLikelihood, best: Maximum, side: int) -> float:
    """Where the root of twice the fall in the profile, which is nearly linear, reaches its critical value."""
    assert best.parameters.log_rate is not None
    centre, start = float(best.parameters.log_rate[0]), best.parameters
    inside, outside, distance = (0.0, 0.0), None, 0.4
    for _ in range(_MOST_STEPS):
        moved = replace(start, log_rate=np.array([centre + side * distance]))
        start, value = likelihood.maximise(moved, fixed="log_rate")
        root = math.sqrt(2 * max(best.value - value, 0))
        inside, outside = ((distance, root), outside) if root < _Z_90 else (inside, (distance, root))
        (near, below), (far, above) = (inside, outside) if outside else ((0.0, 0.0), inside)
        distance = min(near + (far - near) * (_Z_90 - below) / max(above - below, 1e-9), 3 * far)
        if abs(root - _Z_90) < 0.12 or not LOG_RATES[0] < centre + side * distance < LOG_RATES[1]:
            break
    return float(np.clip(centre + side * distance, *LOG_RATES))


def _spans(sample: Sample) -> np.ndarray:
    """For each client who came back, the periods from her first answer to her last."""
    return np.asarray(
        (sample.events.period[sample.starts[1:] - 1] - sample.events.period[sample.starts[:-1]])[
            np.diff(sample.starts) > 1
        ]
    )


def _gaps_are_alike(sample: Sample) -> bool:
    short, long = np.quantile(sample.gap[sample.earlier > 0], 0.05), np.quantile(_spans(sample), 0.95)
    return bool(long < _ALIKE * short)


def _doubt(sample: Sample, periods_per_year: int, alike: bool) -> str:
    spans = _spans(sample) / periods_per_year
    years = float(np.median(spans))
    causes = []
    if len(spans) < _ENOUGH_CLIENTS:
        causes.append((f"only {len(spans):,} clients answered more than once", "more clients"))
    if years < _ENOUGH_YEARS:
        causes.append(
            (f"a typical client's answers span only {12 * years:.0f} months", "answers over more years")
        )
    if alike:
        causes.append(
            ("the gaps between answers are all alike", "asking some again soon and others much later")
        )
    whys, helps = zip(*causes or [("noise and habit hide it", "more answers from each client")], strict=True)
    return (
        f"The log cannot tell how fast clients change: {', and '.join(whys)}. So the rate leans on the "
        f"literature's 0.3% a month. What would help: {'; '.join(helps)}."
    )
