"""Count the saving: the cash, and only as much of the clients' gain as their own log confirms."""

import logging
import math

from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.studies.advise.decision import Terms
from roboadvise_cli.studies.advise.table import Situation
from roboadvise_cli.studies.forecast.findings import Evidence, Saving
from roboadvise_cli.studies.forecast.policies import PolicyTotals
from roboadvise_cli.studies.validate.check import check_log
from roboadvise_cli.studies.validate.scores import saving_bp_per_year
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.wording import Z_90

LEAST_PATHS = 4  # of a market with several states


def evidence_of(situation: Situation, followed: str) -> Evidence | None:
    """Return what the log shows of this advisor under this config, or None if it cannot show anything."""
    config, _, log, _, terms, *_ = situation
    assert terms.balance is not None
    try:
        checked = check_log(config, log, None, Terms(terms.tolerance), followed=followed)
    except InputError as error:
        logging.getLogger(__name__).info(
            "No gain is credited to clients, since the log is no check: %s", error
        )
        return None
    answers = checked.requests.only(checked.requests.answered)
    gain = saving_bp_per_year(answers, checked.advisor.believed.behaviour.inertia).interval(0.9)
    if gain.low is None or gain.high is None:
        return None
    basis_point = float(terms.balance.sum()) / 1e4
    return Evidence(
        first_month=month_text(checked.first_month),
        answers=len(answers.row),
        gain=basis_point * gain.estimate,
        low=basis_point * gain.low,
        high=basis_point * gain.high,
        alarms=checked.alarms,
    )


def saving_of(outcomes: dict[str, PolicyTotals], evidence: Evidence | None, cost: float) -> Saving:
    advice, review = outcomes["advice"], outcomes["review"]
    cash_by_client = cost * (review.requests - advice.requests)
    gain_by_client = review.misfit - advice.misfit
    cash, models_gain = _total(cash_by_client), _total(gain_by_client)
    # The log was made under the review, so it cannot show what clients lose by being asked less.
    staleness = max(_total(advice.misfit - outcomes["advice_at_review"].misfit), 0.0)

    shown, margin, most = 0.0, 0.0, 0.0
    if evidence:
        shown, margin, most = evidence.gain, evidence.gain - evidence.low, evidence.high
        if evidence.alarms:  # a shift in all the answers can pass for a gain, or for a loss
            shown, most = min(shown, 0.0), 0.0
    confirmed = min(max(shown - margin - staleness, 0.0), most, models_gain)
    luck = _luck(gain_by_client)
    least_gain = min(shown - staleness - math.hypot(margin, luck), models_gain - luck, 0.0)
    return Saving(
        cash=cash,
        estimate=cash + confirmed,
        low=cash + least_gain - _luck(cash_by_client),
        high=cash + models_gain + _luck(cash_by_client + gain_by_client),
        model=cash + models_gain,
    )


def _total(by_copy_and_client: Floats) -> float:
    return float(by_copy_and_client.mean(axis=0).sum())


def _luck(savings: Floats) -> float:
    """Return half of a 90% range for the luck of one real book, and the error of the simulation."""
    copies = len(savings)
    # With a single copy, the clients' spread about their mean stands in for each one's about her own.
    variance = savings.var(axis=0, ddof=1).sum() if copies > 1 else savings.size * savings.var()
    if copies >= LEAST_PATHS:  # clients who share a path of the market do not vary independently
        variance = max(variance, savings.sum(axis=1).var(ddof=1))
    return Z_90 * math.sqrt(variance * (1 + 1 / copies))
