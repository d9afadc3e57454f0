"""What the advice means besides its cost: the first month, the age of answers, who is asked again."""

import numpy as np

from roboadvise_cli.studies.advise.decision import Contacts
from roboadvise_cli.studies.advise.table import Situation
from roboadvise_cli.studies.advise.trades import current_portfolios
from roboadvise_cli.studies.forecast.findings import AskedAgain, FirstMonth
from roboadvise_cli.studies.forecast.policies import follow_advice, latest_portfolios

OLD_YEARS = 3
_LEAST_TRADE = 1e-4  # the advice is written to four digits
_LEAST_ANSWERS = 30


def first_month_of(situation: Situation, contacts: Contacts) -> FirstMonth:
    """Return the first calls and trades. Where the accounts do not say, she holds her latest answer."""
    problem, state, balance = situation.advisor.problem, situation.now.state, situation.terms.balance
    assert balance is not None
    held = np.full(len(balance), np.nan) if situation.held is None else situation.held
    called, target = follow_advice(situation, contacts, state, held)
    before = current_portfolios(problem, held, state).unless(
        np.isnan(held), latest_portfolios(problem, contacts, state)
    )
    trades = (
        target.holdings - before.holdings
        if problem.feasible.market.assets
        else (target.risk - before.risk)[:, None]
    )
    has_answered = contacts.histories.latest(contacts.histories.answered) >= 0
    moved = has_answered & (np.abs(trades).max(axis=1) > _LEAST_TRADE)
    money = trades[moved] * balance[moved, None]
    # Rounded, since the sum for a few clients could give a balance away.
    bought, sold = (float(f"{part.clip(0).sum():.3g}") for part in (money, -money))
    return FirstMonth(int(called.sum()), int(moved.sum()), bought, sold)


def share_of_old_answers(contacts: Contacts, periods_per_year: int) -> float:
    histories = contacts.histories
    return float((histories.age(histories.latest(histories.answered)) > OLD_YEARS * periods_per_year).mean())


def asked_again(contacts: Contacts, months: int, periods_per_year: int) -> AskedAgain | None:
    """Return how the simulated answers were followed up, or None if too few had a year left."""
    events, answered = contacts.histories.events, contacts.histories.answered
    rows, requests = np.flatnonzero(answered), np.flatnonzero(events.asked)
    earlier, rows = rows[:-1], rows[1:]
    age = -events.period[rows] / periods_per_year
    counted = (events.client[rows] == events.client[earlier]) & (age > 1) & (age <= months / 12 + 1e-9)
    following = np.r_[requests, 0][np.searchsorted(requests, rows, side="right")]
    is_hers = (following > rows) & (events.client[following] == events.client[rows])
    soon = is_hers & (events.period[following] - events.period[rows] <= periods_per_year + 1e-9)
    change = contacts.risk[rows] - contacts.risk[earlier]
    cautious, bold = soon[counted & (change < -1e-9)], soon[counted & (change > 1e-9)]
    if min(len(cautious), len(bold)) < _LEAST_ANSWERS:
        return None
    return AskedAgain(float(cautious.mean()), float(bold.mean()))
