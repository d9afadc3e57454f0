"""Score the predictions: their errors, their calibration, the saving and the ranking.

A client's answers are not independent of each other, so every interval treats them as one cluster.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from roboadvise_cli.studies.fit.scores import BASELINES
from roboadvise_cli.studies.validate.findings import AgeBand, Interval
from roboadvise_cli.studies.validate.walk import Requests
from roboadvise_cli.support.arrays import Floats, Ints

_AGES = (12, 24, 36, 60)  # months: the edges between the rows of the calibration table
SHARES_CALLED = np.linspace(0, 1, 21)
RANKINGS = {"worth": "Worth", "age": "Oldest answer first", "balance_times_age": "Balance times age"}


class Mean(NamedTuple):
    """A mean over answers, with its cluster-robust standard error."""

    estimate: float
    std_error: float
    clusters: int

    def interval(self, confidence: float = 0.95) -> Interval:
        """Return the estimate and the ends of its interval, by Student's t."""
        if self.clusters < 2:
            return Interval(self.estimate, None, None)
        margin = float(stdtrit(self.clusters - 1, (1 + confidence) / 2)) * self.std_error
        return Interval(self.estimate, self.estimate - margin, self.estimate + margin)


def clustered_mean(values: Floats, client: Ints) -> Mean:
    """Return the mean of values that are in order of client."""
    totals = np.add.reduceat(values - values.mean(), np.flatnonzero(np.diff(client, prepend=-1)))
    variance = (totals**2).sum() * len(totals) / max(len(totals) - 1, 1) / len(values) ** 2
    return Mean(float(values.mean()), float(np.sqrt(variance)), len(totals))


def covered(answers: Requests) -> Floats:
    """Return 1 for each answer within its predicted 90% interval, and 0 for the others."""
    return ((answers.weight_low <= answers.answer) & (answers.answer <= answers.weight_high)).astype(float)


class PredictionScores(NamedTuple):
    rmse: float
    bias: float
    coverage: float
    baselines: dict[str, float]
    lead_over: dict[str, Interval]


def prediction_scores(answers: Requests, baselines: dict[str, Floats]) -> PredictionScores:
    """Return the errors of the model and of each baseline, and how much greater each baseline's is."""
    errors = answers.answer - answers.expected_weight
    rmse = float(np.sqrt((errors**2).mean()))
    theirs = {name: (answers.answer - baselines[name]) ** 2 for name in BASELINES}
    others = {name: float(np.sqrt(squares.mean())) for name, squares in theirs.items()}
    # A difference of two roots is the difference of their squares over their sum.
    leads = {
        name: clustered_mean(
            (squares - errors**2) / max(rmse + others[name], 1e-12), answers.client
        ).interval()
        for name, squares in theirs.items()
    }
    return PredictionScores(
        rmse=rmse,
        bias=float(errors.mean()),
        coverage=float(covered(answers).mean()),
        baselines=others,
        lead_over=leads,
    )


def saving_bp_per_year(answers: Requests, inertia: float) -> Mean:
    """Return what holding the advice saves against holding her last answer, without the model's belief.

    Her noise cancels in the difference of the two squared errors about a considered answer. An answer from
    inertia makes her last one look perfect, so the score that it would get is taken off, in proportion.
    """
    score = (answers.answer - answers.last_answer) ** 2 - (answers.answer - answers.held) ** 2
    if_repeated = -((answers.last_answer - answers.held) ** 2)
    corrected = (score - inertia * if_repeated) / max(1 - inertia, 0.02)
    return clustered_mean(1e4 * answers.stakes * corrected, answers.client)


def calibration(requests: Requests, has_source: bool) -> list[AgeBand]:
    """Return the expected and the observed numbers of moves and of replies, by the age of her last answer."""
    band, rows = np.searchsorted(_AGES, requests.age.round(6), side="right"), []
    labels = [f"{low} to {high - 1}" for low, high in zip((0, *_AGES), _AGES, strict=False)] + [
        f"{_AGES[-1]} or more"
    ]
    for index in np.unique(band[requests.answered]).tolist():
        asked = requests.only(band == index)
        answers = asked.only(asked.answered)
        expected = asked.p_reply[asked.settled].sum() + (~answers.settled).sum()
        rows.append(
            AgeBand(
                months=labels[index],
                answers=len(answers.row),
                safer=int((answers.move < 0).sum()),
                expected_safer=float(answers.p_lower.sum()),
                riskier=int((answers.move > 0).sum()),
                expected_riskier=float(answers.p_higher.sum()),
                expected_answers=float(expected) if has_source else None,
            )
        )
    return rows


def gains_curves(requests: Requests, balance: Floats) -> dict[str, list[float]]:
    """Return the share of all gains that each ranking finds in its first so many requests.

    `balance` is by request. It is empty if no answer changed the advice.
    """
    total = requests.gain.sum()
    if not total > 0:
        return {}
    curves = {"share_called": SHARES_CALLED.tolist()}
    for name, key in zip(RANKINGS, (requests.worth, requests.age, balance * requests.age), strict=True):
        # Requests that tie share their gains, so that the order of the rows decides nothing.
        tie = np.unique(-key, return_inverse=True)[1]
        called, found = (np.r_[0, np.cumsum(np.bincount(tie, weights))] for weights in (None, requests.gain))
        curves[name] = np.interp(SHARES_CALLED, called / called[-1], found / total).tolist()
    return curves
