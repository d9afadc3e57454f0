"""Choose the model's parts, and measure the rate of change and the share of it that she
reports.

A part stays if it raises the likelihood by more than BIC charges for it. Each 90% interval comes from
the profile likelihood.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from roboadvise_cli.model.answers import NO_RISK
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.parameters import ESTIMATES
from roboadvise_cli.studies.fit.discontent import Discontent
from roboadvise_cli.studies.fit.likelihood import LogLikelihood, Maximum, bounds_on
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
_TOO_WIDE_A_SHARE = 0.5
_NO_ASKS = (
    "nobody answered a request after her first, so the changes that clients keep to themselves never show",
    "asking a random sample of clients again",
)
_ENOUGH_CLIENTS = 500
_ENOUGH_YEARS = 4
_YEARS_TO_REVIEW = 2
_ALIKE = 1.5  # the ratio of the long waits between two answers to the short ones


def select(likelihood: LogLikelihood) -> Maximum:
    price = math.log(len(likelihood.sample.starts) - 1) / 2  # of one more parameter
    found = [likelihood.maximise(_start(likelihood, *start)) for start in _STARTS]
    best = max(found, key=lambda one: one.value)
    # With a point mass at zero risk, a noisy class would absorb every other client, so fit one class only.
    richer, most = best, _MOST_KINDS if best.parameters.zero_inflation is None else 1
    while richer is best and len(best.parameters.log_sd) < most:
        richer = likelihood.maximise(_with_another_kind(best.parameters))
        best = richer if richer.value - best.value > 3 * price else best
    # Steady clients look much like inertia, so inertia must be needed even beside one kind more.
    plainer = likelihood.maximise(replace(richer.parameters, inertia=None))
    if richer.value - plainer.value <= price:
        fewer = plainer if richer is best else likelihood.maximise(replace(best.parameters, inertia=None))
        best = plainer if plainer.value - fewer.value > 3 * price else fewer
    # Lapses that land where the crowd's answers do look much like change. They give way only to a better
    # account, or the rate would seem surer than it is.
    if not likelihood.offer.names:
        even = likelihood.maximise(replace(best.parameters, lapse_shares=None))
        rare = best.parameters.lapse @ best.parameters.fraction < _FEW_LAPSES
        best = even if even.value - best.value > (-price if rare else price) else best
    # The scales are one part. Each after the first is charged only what it would gain by chance, twice over.
    if best.parameters.log_scale is not None:
        simpler = likelihood.maximise(replace(best.parameters, log_scale=None))
        best = (
            best
            if best.value - simpler.value > price + len(np.unique(likelihood.sample.state)) - 2
            else simpler
        )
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
        log_rate=np.array([likelihood.prior_log_rate + math.log(rate)]) if sample.gap.any() else None,
        log_scale=None,
    )
    if len(sample.unprompted) and start.log_rate is not None:
        unprompted = len(sample.unprompted) / (len(sample.unprompted) + sample.silent_periods)
        start = replace(start, reporting=np.zeros(1), log_otherwise=np.log([unprompted / 2]))
    if offer.choices.ideal[:, -1].max() <= NO_RISK:
        start = replace(start, zero_inflation=np.array([3.0]))
    return (
        replace(start, log_scale=_first_scales(start, sample)) if len(np.unique(sample.state)) > 1 else start
    )


def _crowd_shares(sample: Sample, offer: Offer) -> tuple[float, ...]:
    """Return each option's share of all answers, in the order of the offered weights or of the catalogue.

    No option is ruled out.
    """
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
    """Return the log-scales at which the clients of the commonest state would hold each other state's
    average.
    """
    choices, log_scale = start.offer.choices, np.zeros(len(start.offer.levels))
    own = choices.levels[start.anchor]
    read = choices.last_alike[
        start.anchor, own.answers[own.nearest(sample.risk[sample.state == start.anchor])]
    ]
    clients = np.bincount(read, minlength=len(choices.theta)) / len(read)
    for state in np.setdiff1d(sample.state, start.anchor):
        means = [replace(start, log_scale=0 * log_scale + one).ideals(state) @ clients for one in _SCALES]
        gaps = np.abs(means - sample.risk[sample.state == state].mean())
        log_scale[state] = _SCALES[(gaps + 1e-3 * np.abs(_SCALES)).argmin()]
    return log_scale


def _with_another_kind(parameters: Parameters) -> Parameters:
    """Return the parameters with the largest kind split into a steadier one and a noisier one."""
    split = int(parameters.log_odds.argmax())
    kinds, pair = np.r_[np.arange(len(parameters.log_sd)), split], [split, -1]
    log_odds, log_sd = parameters.log_odds[kinds], parameters.log_sd[kinds]
    log_odds[pair] -= math.log(2)
    log_sd[pair] += [-0.5, 0.4]
    return replace(
        parameters, log_odds=log_odds - log_odds.mean(), log_sd=log_sd, lapse=parameters.lapse[kinds]
    )


@dataclass(frozen=True)
class IntervalEstimate:
    """A chance, with its 90% interval."""

    estimate: float
    low: float
    high: float
    measured: bool
    doubt: str  # why it is not measured, and what would help


def measure_change(
    likelihood: LogLikelihood, best: Maximum, periods_per_year: int, intervals: bool = True
) -> IntervalEstimate:
    """Return the probability of change in a period. Without `intervals`, only the estimate means anything."""
    if best.parameters.log_rate is None:
        doubt = "No client has answers from two different months, so no change is fitted. Add the dates."
        return IntervalEstimate(0.0, 0.0, 1.0, False, doubt)
    logs = best.parameters.log_rate[0], *_interval(likelihood, best, "log_rate", intervals)
    estimate, low, high = (float(f"{ESTIMATES['log_rate'].transform(one):.3g}") for one in logs)
    # An interval that is wide only towards 0 still shows that they change less than is usual.
    narrow = high < _TOO_WIDE * low or logs[2] < likelihood.prior_log_rate - math.log(2)
    alike = _gaps_are_alike(likelihood.sample)
    if narrow and not alike and likelihood.sample.replies:
        return IntervalEstimate(estimate, low, high, True, "")
    near_prior = abs(logs[0] - likelihood.prior_log_rate) < math.log(2)
    return IntervalEstimate(
        estimate, low, high, False, _why_unmeasured(likelihood.sample, periods_per_year, alike, near_prior)
    )


def measure_reporting(
    likelihood: LogLikelihood,
    best: Maximum,
    discontent: Discontent | None,
    periods_per_year: int,
    intervals: bool,
) -> IntervalEstimate | None:
    """Return the share of her changes that she reports. None if nobody came forward."""
    if best.parameters.reporting is None:
        return None
    odds = best.parameters.reporting[0], *_interval(likelihood, best, "reporting", intervals)
    estimate, low, high = (round(ESTIMATES["reporting"].transform(one), 3) for one in odds)
    if not likelihood.sample.replies:
        doubt = (
            f"The log cannot tell what share of changes clients report: {_NO_ASKS[0]}. "
            f"What would help: {_NO_ASKS[1]}."
        )
        return IntervalEstimate(estimate, 0.0, 1.0, False, doubt)
    if discontent:
        # A change may itself cause discontent. It counts as reported if she speaks before a usual review.
        at_once = estimate * (1 - discontent.share)
        wait = _YEARS_TO_REVIEW * periods_per_year
        in_time = 1 - (1 - at_once) * math.exp(-discontent.rate_after_change * wait)
        doubt = (
            "The log cannot tell what share of changes clients report. They come forward more often when "
            f"their last answer fits them badly, so about {discontent.share:.0%} of those contacts look like "
            f"discontent, which need not be news of a change. The share is at most {high:.0%}."
        )
        least = round(low * (1 - discontent.share), 3)
        return IntervalEstimate(round(min(estimate, in_time), 3), least, high, False, doubt)
    if high - low < _TOO_WIDE_A_SHARE:
        return IntervalEstimate(estimate, low, high, True, "")
    doubt = (
        "The log cannot tell what share of changes clients report, "
        "since few changes stand out from their mistakes. What would help: more answers to requests."
    )
    return IntervalEstimate(estimate, low, high, False, doubt)


def _interval(likelihood: LogLikelihood, best: Maximum, name: str, wanted: bool) -> tuple[float, float]:
    if not wanted:
        return bounds_on(name)
    return _end(likelihood, best, name, -1), _end(likelihood, best, name, 1)


def _end(likelihood: LogLikelihood, best: Maximum, name: str, side: int) -> float:
    """Return one end of the profile-likelihood interval.

    It is where the root of twice the fall in the profile, which is nearly linear, reaches its critical value.
    """
    centre, start, bounds = float(getattr(best.parameters, name)[0]), best.parameters, bounds_on(name)
    inside, outside, distance = (0.0, 0.0), None, 0.4
    for _ in range(_MOST_STEPS):
        moved = start.moved(name, centre + side * distance - getattr(start, name)[0])
        start, value, _ = likelihood.maximise(moved, fixed=name)
        root = math.sqrt(2 * max(best.value - value, 0))
        inside, outside = ((distance, root), outside) if root < _Z_90 else (inside, (distance, root))
        (near, below), (far, above) = (inside, outside) if outside else ((0.0, 0.0), inside)
        distance = min(near + (far - near) * (_Z_90 - below) / max(above - below, 1e-9), 3 * far)
        if abs(root - _Z_90) < 0.12 or not bounds[0] < centre + side * distance < bounds[1]:
            break
    return float(np.clip(centre + side * distance, *bounds))


def _spans(sample: Sample) -> np.ndarray:
    """Return for each client who answered again the periods from her first answer to her last."""
    return np.asarray(
        (sample.events.period[sample.starts[1:] - 1] - sample.events.period[sample.starts[:-1]])[
            np.diff(sample.starts) > 1
        ]
    )


def _gaps_are_alike(sample: Sample) -> bool:
    short, long = np.quantile(sample.gap[sample.earlier > 0], 0.05), np.quantile(_spans(sample), 0.95)
    return bool(long < _ALIKE * short)


def _why_unmeasured(sample: Sample, periods_per_year: int, alike: bool, near_prior: bool) -> str:
    if not np.diff(sample.risk)[sample.earlier[1:] > 0].any():
        return (
            "No answer differs from her last. The log may repeat each client's stored profile, "
            "as snapshots do; "
            "export only the times at which she really chose."
        )
    spans = _spans(sample) / periods_per_year
    years = float(np.median(spans))
    causes = [] if sample.replies else [_NO_ASKS]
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
    whys, helps = zip(
        *causes or [("noise and inertia hide it", "more answers from each client")], strict=True
    )
    weight = (
        "leans on the literature's 0.3% a month"
        if near_prior
        else "is rough, and far from the literature's 0.3% a month"
    )
    cause = f"The log cannot tell how fast clients change: {', and '.join(whys)}."
    return f"{cause} So the rate {weight}. What would help: {'; '.join(helps)}."
