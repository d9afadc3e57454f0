"""Make the call list: whom the firm contacts this month and in what order, within its budget."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from roboadvise_cli.studies.advise.safeguards import Verdict
from roboadvise_cli.support.arrays import Flags, Floats, Ints


class ContactRequests(NamedTuple):
    """What speaks for and against contacting each client, apart from the rules of advice."""

    advisor: Flags  # the advisor would ask her now
    consent: Flags  # she is held at the limit of her consent, and a request is worth its cost
    overdue: Flags  # `max_gap` has passed since the last contact
    paused: Floats  # periods until the pause after an ignored request ends
    too_soon: Floats  # periods until `min_gap` allows a request
    may_confirm: Flags  # a request to confirm a jump would be exempt from `min_gap`
    repeats_ignored_requests: bool  # the advisor would go on asking her, however often she ignored it
    urgency: list[Floats]  # what ranks the calls after the rules, the most important first
    silence: Floats  # periods since the last contact


class Calls(NamedTuple):
    """What becomes of each client this month."""

    priority: Ints  # from 1; 0 for a client who is not contacted
    due: Flags  # she should be contacted now, whether or not the budget has room for her
    ask: Flags  # a request will do, and no review is needed
    confirm: Flags  # the request is to confirm a jump
    held_back: Flags  # she would be due but for a pause or `min_gap`
    waiting: Flags  # she holds `until_then` in place of the advice


def call_list(
    requests: ContactRequests, verdict: Verdict, budget: int | None, books: int = 1, ids: Sequence[str] = ()
) -> Calls:
    """Return the calls that the advisor and the rules want, ranked and cut off at the budget."""
    needs_review = ~verdict.answered
    paused, too_soon = requests.paused > 0, requests.too_soon > 0
    suppressed = paused & (requests.repeats_ignored_requests | ~verdict.answered)
    confirm = verdict.confirm & ~paused & (requests.may_confirm | ~too_soon)
    ask = requests.advisor & ~suppressed | requests.consent | confirm
    due = ask | needs_review & ~paused & ~too_soon
    priority = np.zeros(len(due), np.int64)
    for book in np.arange(len(due)).reshape(books, -1):
        places = np.flatnonzero(due[book])
        if ids and requests.urgency:
            places = np.array(sorted(places.tolist(), key=ids.__getitem__), np.int64)
        ranked = _ranked(requests, verdict, book[places])
        priority[ranked] = np.arange(1, len(ranked) + 1)
    priority[priority > (len(priority) if budget is None else budget)] = 0
    held_back = ~due & (requests.advisor | verdict.confirm | needs_review)
    by_rule = verdict.confirm | needs_review | requests.overdue | ~verdict.informed
    return Calls(priority, due, ask, confirm, held_back, (priority > 0) | held_back | due & by_rule)


def _ranked(requests: ContactRequests, verdict: Verdict, due: Ints) -> Ints:
    """Return the clients who are due, the most urgent first."""
    keys = [~verdict.answered, requests.silence * (requests.overdue & verdict.answered), *requests.urgency]
    return due[np.lexsort([-1.0 * key[due] for key in reversed(keys)])] if requests.urgency else due
