"""Raise alarms for quarters and for groups of clients.

An alarm needs a gap that is beyond chance, by Bonferroni's rule over all the tests, and that is also large
enough to matter. Without the second condition a large log would always raise one.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from roboadvise_cli.studies.validate.findings import PartScores
from roboadvise_cli.studies.validate.scores import Mean, clustered_mean, covered
from roboadvise_cli.studies.validate.walk import Requests

LEAST_ANSWERS = 30  # in a part that counts as tested
_LEAST_FOR_A_SHIFT = 10  # a large shift shows in fewer
_FALSE_ALARM = 0.04  # the most probability of any alarm on a log that follows the model
_LEAST_SHIFT, _LEAST_RESPONSE_GAP, _LEAST_COVERAGE = 0.03, 0.1, 0.8
_PROMISED_COVERAGE = 0.9
_TESTS = 3  # of each part: the bias, the coverage and the replies


class Standard(NamedTuple):
    """What every part is judged by."""

    parts: int  # how many are tested
    inertia: float
    fitted_answers: float  # the size of the log behind the config, whose own error adds to chance
    has_source: bool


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

    def is_clear(gap: Mean, count: int, least: int = LEAST_ANSWERS) -> bool:
        critical = stdtrit(gap.clusters - 1, 1 - _FALSE_ALARM / (2 * _TESTS * standard.parts))
        error = gap.std_error * np.sqrt(1 + count / standard.fitted_answers)
        return count >= least and gap.clusters > 1 and bool(abs(gap.estimate) > critical * error)

    if count := len(answers.row):
        bias = clustered_mean(answers.answer - answers.expected_weight, answers.client)
        shortfall = clustered_mean(covered(answers) - _PROMISED_COVERAGE, answers.client)
        coverage = float(covered(answers).mean())
        scores |= {"bias": bias.estimate, "coverage": coverage}
        scores["bias_std_error"] = bias.std_error if bias.clusters > 1 else None
        # Answers from inertia cannot move, so they dilute a shift in what clients want.
        if is_clear(bias, count, _LEAST_FOR_A_SHIFT) and abs(bias.estimate) >= _LEAST_SHIFT * max(
            1 - standard.inertia, 0.5
        ):
            side = "above" if bias.estimate > 0 else "below"
            findings.append(f"answers were {100 * abs(bias.estimate):.1f} points {side} the prediction")
        if is_clear(shortfall, count) and coverage <= _LEAST_COVERAGE:
            findings.append(f"only {coverage:.0%} of answers lay within their 90% intervals")
    requests = requests.only(requests.settled)
    if standard.has_source and len(requests.row):
        response, expected = float(requests.answered.mean()), float(requests.p_reply.mean())
        scores |= {"response": response, "expected_response": expected}
        gap = clustered_mean(requests.answered - requests.p_reply, requests.client)
        # Where all reply or none do, the sample's own spread is too small to go by.
        binomial = np.sqrt((requests.p_reply * (1 - requests.p_reply)).sum()) / len(requests.row)
        gap = gap._replace(std_error=max(gap.std_error, binomial))
        if is_clear(gap, len(requests.row)) and abs(gap.estimate) >= min(_LEAST_RESPONSE_GAP, expected / 4):
            findings.append(f"{response:.0%} of requests were answered, where {expected:.0%} were expected")
    tested = count >= LEAST_ANSWERS and len(set(answers.client.tolist())) > 1
    return PartScores(label, count, alarm=bool(findings), tested=tested, **scores), findings
