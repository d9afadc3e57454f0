"""Raise alarms for quarters and for groups of clients.

An alarm needs a gap that is beyond chance, by Bonferroni's rule over all the tests, and that is also large
enough to matter. Without the second condition a large log would always raise one.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from roboadvise_cli.reading.numbers import decimal_mark, is_missing, read_number
from roboadvise_cli.studies.validate.findings import PartScores
from roboadvise_cli.studies.validate.scores import Mean, clustered_mean, covered
from roboadvise_cli.studies.validate.walk import Requests
from roboadvise_cli.support.errors import InputError

LEAST_ANSWERS = 30  # in any part that is tested
_FALSE_ALARM = 0.04  # the most probability of any alarm on a log that follows the model
_LEAST_SHIFT, _LEAST_RESPONSE_GAP, _LEAST_COVERAGE = 0.03, 0.1, 0.8
_PROMISED_COVERAGE = 0.9
_TESTS = 3  # of each part: the bias, the coverage and the replies
_MOST_GROUPS, _FEW_NUMBERS = 100, 10
_NO_LABEL = "(none)"


class Standard(NamedTuple):
    """What every part is judged by."""

    parts: int  # how many are tested
    inertia: float
    fitted_answers: float  # the size of the log behind the config, whose own error adds to chance
    has_source: bool


def quarters_of(requests: Requests) -> pd.Categorical:
    """Return each request's quarter, such as 2024-Q3."""
    quarters, codes = np.unique(requests.month // 3, return_inverse=True)
    return pd.Categorical.from_codes(
        codes, [f"{quarter // 4}-Q{quarter % 4 + 1}" for quarter in quarters.tolist()]
    )


def groups_of(labels: pd.Series, heading: str) -> pd.Categorical:
    """Return each request's group, in order of label. A column of many numbers is cut into fifths."""
    codes, distinct = pd.factorize(labels)
    texts = distinct.tolist()
    mark = decimal_mark(texts[:2000]) or "."
    numbers = [read_number(text, mark) for text in texts]
    if all(number or is_missing(text) for number, text in zip(numbers, texts, strict=True)):
        values = np.array([number.value if number else np.nan for number in numbers])
        if np.isfinite(values).sum() > _FEW_NUMBERS:
            return _in_fifths(values[codes])
    if len(texts) > _MOST_GROUPS:
        raise InputError(
            f"--by {heading}: has {len(texts):,} different texts, and at most {_MOST_GROUPS} groups can be "
            "tested; name a column such as a region or an age"
        )
    order = sorted(range(len(texts)), key=lambda one: (numbers[one] or (np.inf, False), texts[one]))
    return _groups([texts[place] or _NO_LABEL for place in order], np.argsort(order)[codes])


def _in_fifths(values: Any) -> pd.Categorical:
    edges = np.nanquantile(values, [0.2, 0.4, 0.6, 0.8], method="lower")
    fifths, codes = np.unique(
        np.where(np.isnan(values), 5, np.searchsorted(edges, values)), return_inverse=True
    )
    ranges = [values[codes == code] for code in range(len(fifths))]
    labels = [
        _NO_LABEL if np.isnan(one[0]) else f"{_short(one.min())} to {_short(one.max())}" for one in ranges
    ]
    return _groups(labels, codes)


def _groups(labels: list[str], codes: Any) -> pd.Categorical:
    return pd.Categorical(np.array(labels, object)[codes], list(dict.fromkeys(labels)))


def _short(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.4g}"


def check_parts(
    requests: Requests, parts: pd.Categorical, standard: Standard
) -> list[tuple[PartScores, list[str]]]:
    """Return the scores of each part, and a clause for each of its alarms."""
    return [_checked(label, requests.only(parts == label), standard) for label in parts.categories]


def _checked(label: str, requests: Requests, standard: Standard) -> tuple[PartScores, list[str]]:
    answers, findings = requests.only(requests.answered), []
    scores: dict[str, float | None] = dict.fromkeys(
        ("bias", "bias_std_error", "coverage", "response", "expected_response")
    )

    def is_clear(gap: Mean, count: int) -> bool:
        critical = stdtrit(max(gap.clusters - 1, 1), 1 - _FALSE_ALARM / (2 * _TESTS * standard.parts))
        error = gap.std_error * np.sqrt(1 + count / standard.fitted_answers)
        return count >= LEAST_ANSWERS and bool(abs(gap.estimate) > critical * error)

    if count := len(answers.row):
        bias = clustered_mean(answers.answer - answers.expected_weight, answers.client)
        shortfall = clustered_mean(covered(answers) - _PROMISED_COVERAGE, answers.client)
        coverage = float(covered(answers).mean())
        scores |= {"bias": bias.estimate, "bias_std_error": bias.std_error, "coverage": coverage}
        # Answers from inertia cannot move, so they dilute a shift in what clients want.
        if is_clear(bias, count) and abs(bias.estimate) >= _LEAST_SHIFT * max(1 - standard.inertia, 0.5):
            side = "above" if bias.estimate > 0 else "below"
            findings.append(f"answers were {100 * abs(bias.estimate):.1f} points {side} the prediction")
        if is_clear(shortfall, count) and coverage <= _LEAST_COVERAGE:
            findings.append(f"only {coverage:.0%} of answers lay within their 90% intervals")
    if standard.has_source:
        response, expected = float(requests.answered.mean()), float(requests.p_reply.mean())
        scores |= {"response": response, "expected_response": expected}
        gap = clustered_mean(requests.answered - requests.p_reply, requests.client)
        # Where all reply or none do, the sample's own spread is too small to go by.
        binomial = np.sqrt((requests.p_reply * (1 - requests.p_reply)).sum()) / len(requests.row)
        gap = gap._replace(std_error=max(gap.std_error, binomial))
        if is_clear(gap, len(requests.row)) and abs(gap.estimate) >= min(_LEAST_RESPONSE_GAP, expected / 4):
            findings.append(f"{response:.0%} of requests were answered, where {expected:.0%} were expected")
    return PartScores(label, count, alarm=bool(findings), **scores), findings
