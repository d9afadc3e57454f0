"""Whom the firm contacts this month, and in what order: the advisor's asks, the rules' and the budget."""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.policy import first_reason
from roboadvise_cli.studies.advise.safeguards import Verdict
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.tabular import Coded

PAST_THE_BUDGET = "It is time to ask you again, and we will as soon as we can"


class Wishes(NamedTuple):
    """For each client."""

    advisor: Flags  # it would ask her now
    overdue: Flags  # by `max_gap`
    paused: Flags  # she has lately ignored a request
    persists: bool  # the advisor would go on asking her regardless
    urgency: list[Floats]  # what ranks the calls after the rules, the most important first
    silence: Floats  # periods since the last contact
    too_soon: Floats  # periods until `min_gap` allows a request
    may_confirm: Flags  # a request to confirm a jump would be exempt from `min_gap`


class Calls(NamedTuple):
    action: Coded
    reason: Coded  # empty where the advisor's own stands
    priority: Ints  # from 1; 0 for a client who is not contacted
    due: Flags  # now, whether or not the budget has room for her
    held_back: Flags  # until her pause ends
    waiting: Flags  # she holds `until_then`


def call_list(wishes: Wishes, verdict: Verdict, budget: int | None) -> Calls:
    doubted = np.any(list(verdict.doubts.values()), axis=0)
    nags = wishes.paused & (wishes.persists | ~verdict.answered)
    too_soon = wishes.too_soon > 0
    confirm = verdict.confirm & ~wishes.paused & (wishes.may_confirm | ~too_soon)
    ask = wishes.advisor & ~nags | confirm
    due = ask | doubted & ~wishes.paused & ~too_soon
    priority = _ranked(wishes, verdict, np.flatnonzero(due))
    priority[priority > (len(priority) if budget is None else budget)] = 0
    called, held_back = priority > 0, ~due & (wishes.advisor | verdict.confirm | doubted)
    waiting = called | held_back | due & (verdict.confirm | doubted | wishes.overdue | ~verdict.informed)
    reasons = {
        "You did not answer our last request, so we will not ask again yet": held_back & wishes.paused,
        "We were in touch lately, so we will not ask again yet": held_back,
        PAST_THE_BUDGET: due & ~called,
        "Your latest answer is far from your earlier ones, so please confirm it": confirm,
        **{reason: applies & ~ask for reason, applies in verdict.doubts.items()},
        **{reason: applies & ~ask for reason, applies in verdict.overruled.items()},
    }
    action = first_reason({"ask": called & ask, "review": called, "wait": waiting}, "invest")
    return Calls(action, first_reason(reasons, ""), priority, due, held_back, waiting)


def _ranked(wishes: Wishes, verdict: Verdict, due: Ints) -> Ints:
    priority = np.zeros(len(wishes.advisor), np.int64)
    keys = [~verdict.answered, wishes.silence * (wishes.overdue & verdict.answered), *wishes.urgency]
    order = np.lexsort([-1.0 * key[due] for key in reversed(keys)]) if wishes.urgency else slice(None)
    priority[due[order]] = np.arange(1, len(due) + 1)
    return priority
