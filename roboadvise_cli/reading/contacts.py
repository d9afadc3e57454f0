"""Turn the rows of a log of events into contacts, and put rows of one moment in order."""

from dataclasses import replace

import numpy as np

from roboadvise_cli.reading.body import Body
from roboadvise_cli.reading.choice_log import ChoiceLog
from roboadvise_cli.reading.clocks import SECONDS_A_DAY
from roboadvise_cli.reading.other_columns import doubt_unknown, says
from roboadvise_cli.reading.where import Condition, asked_for
from roboadvise_cli.support.arrays import Flags, Ints
from roboadvise_cli.support.doubts import Check, doubt, mended
from roboadvise_cli.support.errors import listed

REPLY_DAYS = 21  # less than any month, so that a log dated by month keeps its months apart
_UNDELIVERED = (
    r"(\w+ )?(bounced?|failed|undeliver\w+|not (sent|delivered)|unsent|returned|blocked|dropped|suppressed|"
    r"queued|scheduled|draft|cancell?ed|error|invalid address|wrong number)"
)
_FOLLOW_UP = (
    r"(\w+ )?(open(ed)?|click(ed)?|view(ed)?|read|delivered|started|remind\w*( sent| \d)?|resent|"
    r"chase[dr]?|follow ?up)"
)
_REQUESTED = (
    r"|(\w+ )?(sent|send|invit\w+|request(ed)?|asked|pending|ignored|expired|declined|unanswered)|"
    r"no (answer|reply|response)|not answered"
)
_ANSWERED = (
    r"|(\w+ )?(answer(ed)?|complete[d]?|submit(ted)?|repl(y|ied)|respon(se|ded)|finished|done|ok|"
    r"success(ful)?|valid|active|confirmed|approved|final|received)"
)


def statuses(
    body: Body, columns: list[int], answered: Flags, has_source: bool, conditions: list[Condition]
) -> tuple[Flags, Flags]:
    """Return which rows are requests that never reached her, and which only follow up an earlier request."""
    undelivered, follow_up = np.zeros((2, len(answered)), bool)
    for place in columns:
        column = body[place]
        failed, follows = says(column, _UNDELIVERED), says(column, _FOLLOW_UP)
        usual = follows | says(column, _REQUESTED) | says(column, _ANSWERED)
        odd = failed & answered | ~failed & ~usual & (len(column.categories) > 1) & (answered | has_source)
        doubt_unknown(body, place, odd & (not asked_for(body, place, conditions)), "contacts")
        undelivered, follow_up = undelivered | failed & ~answered, follow_up | follows & ~failed & ~answered
    return undelivered, follow_up


def as_contacts(log: ChoiceLog, follow_up: Flags) -> ChoiceLog:
    """Return the log with one row for each request, which is its last.

    A request with no answer is continued by her next row, if that comes within `REPLY_DAYS` or follows it up.
    """
    if (log.answered | ~log.asked).all() or log.unclear_dates:
        return log
    rows = np.flatnonzero((log.asked | log.answered) & (log.month >= 0))
    client, instant = log.client[rows], log.instant[rows]
    if not ((np.diff(client) > 0) | (np.diff(client) == 0) & (np.diff(instant) > 0)).all():
        rows = rows[np.lexsort((follow_up[rows], log.answered[rows], instant, client))]
    soon = np.diff(log.instant[rows]) <= REPLY_DAYS * SECONDS_A_DAY
    continues = (np.diff(log.client[rows]) == 0) & ~log.answered[rows[:-1]] & (soon | follow_up[rows[1:]])
    if not continues.any() and not follow_up.any():
        return log
    first, last = rows[np.r_[True, ~continues]], rows[np.r_[~continues, True]]
    asked, kept = log.asked.copy(), np.ones(len(log.client), bool)
    asked[last], kept[rows] = log.asked[first], False
    # A reminder that crossed with her answer is no new request.
    after_answer = np.r_[False, (np.diff(log.client[last]) == 0) & log.answered[last[:-1]]]
    soon = np.r_[False, log.instant[first[1:]] - log.instant[last[:-1]] <= REPLY_DAYS * SECONDS_A_DAY]
    kept[last] = log.answered[last] | ~(follow_up[first] & after_answer & soon)
    return replace(log, asked=asked).rows(kept)


def oldest_first(log: ChoiceLog) -> ChoiceLog:
    """Return the log the other way up if it runs from newest to oldest, so that rows of one moment do too."""
    steps = np.diff(log.instant)
    own = steps[np.diff(log.client) == 0]
    falls = any(
        len(one) and one.max() <= 0 < -one.min()
        for one in (steps, own[: len(own) * (2 * len(own) > len(steps))])
    )
    if not falls or log.month.min() < 0 or len(np.unique(log.client + 1j * log.instant)) == len(log.client):
        return log
    return log.rows(np.arange(len(log.client))[::-1])


def check_tied_answers(log: ChoiceLog) -> None:
    """Doubt a log in which nothing says which of a client's answers is her latest.

    It is in time order here. If the file was too, the order of its rows tells.
    """
    answers = log.answers
    last: Ints = np.flatnonzero(np.diff(answers.client, append=-1))
    last = last[(last > 0) & (answers.month[last] >= 0)]
    tied = np.logical_and.reduce(
        [one[last] == one[last - 1] for one in (answers.client, answers.instant, answers.state)]
    )
    last = last[tied]
    last = last[
        (answers.choice[last] != answers.choice[last - 1])
        .reshape(len(last), -1 if len(last) else 1)
        .any(axis=1)
    ]
    if not len(last):
        return
    lines = listed(answers.line[last][:100], 5)
    text = f"{len(last):,} client(s) gave different answers at their latest date"
    steps = np.diff(log.line)[np.diff(log.client) == 0]
    if (steps >= 0).all() or (steps <= 0).all():
        mended(f"{text}. By the order of the rows, line {lines} is the last.")
    else:
        doubt(
            Check.ORDER,
            f"{log.name}, line {lines}: {text}, and the rows are not in time order; add the time of day",
        )
