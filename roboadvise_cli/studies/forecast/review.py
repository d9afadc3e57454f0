"""Read the firm's present review from its log."""

import numpy as np

from roboadvise_cli.config.schema import Config
from roboadvise_cli.reading.choice_log import ChoiceLog
from roboadvise_cli.studies.forecast.findings import Review
from roboadvise_cli.support.errors import InputError

_LEEWAY = 0.1  # of the interval: a review that is so much early or late is still on time
_REGULAR = 0.6  # the share of gaps that must be on time
_REGULAR_WITHOUT_SOURCE = 0.3  # since ignored requests then leave gaps of twice the interval
_RECENT_MONTHS = 36  # since the firm's habit may have changed


def present_review(config: Config, log: ChoiceLog) -> Review:
    """Return `advisor.every` if it was given, or else the usual gap from a contact to the next request."""
    if "every" in config.advisor.model_fields_set:
        return Review(config.advisor.every, from_log=False)
    months = _usual_gap(log) if log.month.min(initial=0) >= 0 else None
    if months is None:
        raise InputError(
            f"{log.name}: shows no regular review to set the calls against. Give its interval in periods, "
            "as in --set advisor.every=12"
        )
    return Review(max(round(months * config.simulation.periods_per_year / 12), 1), from_log=True)


def _usual_gap(log: ChoiceLog) -> float | None:
    gaps = np.diff(log.month, prepend=0)
    follows = np.diff(log.client, prepend=-1) == 0
    reminds = np.r_[False, ~log.answered[:-1]] & (gaps <= 1)
    rows = np.flatnonzero(follows & log.asked & (gaps > 0) & ~reminds)
    if not len(rows):
        return None
    recent = gaps[rows[log.month[rows] > log.month[rows].max() - _RECENT_MONTHS]]

    lengths, counts = np.unique(recent, return_counts=True)
    on_time = np.abs(lengths - lengths[:, None]) <= np.maximum(_LEEWAY * lengths[:, None], 1)
    share = on_time @ counts / len(recent)
    regular = share >= (_REGULAR if log.has_source else _REGULAR_WITHOUT_SOURCE)
    if regular.any():
        shortest = lengths[on_time[regular.argmax()]]
        usual = float(np.median(recent[np.isin(recent, shortest)]))
    else:  # the mean gap gives as many requests
        usual = float(recent.mean())

    silence = log.month.max() - log.month[np.diff(log.client, append=-1) != 0]
    return None if np.median(silence) > 2 * usual else usual
