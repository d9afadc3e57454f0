"""The rate of change with its 90% interval, from the profile likelihood; and whether the log can tell it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from roboadvise_cli.studies.fit.likelihood import LOG_RATES, Likelihood, Maximum
from roboadvise_cli.studies.fit.sample import Sample

_Z_90 = 1.645
_MOST_STEPS = 8
_TOO_WIDE = 10  # the ratio of the interval's ends
_ENOUGH_CLIENTS = 500
_ENOUGH_YEARS = 4
_ALIKE = 1.5  # the ratio of the long waits between two answers to the short ones


class Change(NamedTuple):
    """Chances for one period."""

    estimate: float
    low: float
    high: float
    measured: bool
    doubt: str  # why it is not measured, and what would help


def measure_change(likelihood: Likelihood, best: Maximum, periods_per_year: int) -> Change:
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


def _end(likelihood: Likelihood, best: Maximum, side: int) -> float:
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
        (sample.time[sample.starts[1:] - 1] - sample.time[sample.starts[:-1]])[np.diff(sample.starts) > 1]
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
