"""Play each of the policies that `forecast` prices over the coming months."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.adaptive.advisor import Adaptive
from roboadvise_cli.model.actions import latest_answer_binds, max_excess_weight_of
from roboadvise_cli.model.feasible import Catalogue
from roboadvise_cli.model.portfolios import HALF_WAY
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.studies.advise.decision import Contacts, decide
from roboadvise_cli.studies.advise.held import Portfolios, chosen
from roboadvise_cli.studies.advise.table import Situation
from roboadvise_cli.studies.advise.trades import current_portfolios, stays
from roboadvise_cli.studies.forecast.clients import SimulatedBook
from roboadvise_cli.support.arrays import Flags, Floats

# The simple rule waits so many years times the root of a request's cost over her balance.
_YEARS_BY_BALANCE = 100
_LEAST_YEARS = 0.5
_HALF_LIFE_YEARS = 5  # of an answer's weight in its mean

Policy = Callable[[Situation, Contacts, int, Floats], tuple[Flags, Portfolios]]
"""Says whom to ask and what the others hold, from the contacts so far, the state and the weights held."""


class PolicyTotals(NamedTuple):
    """What a policy comes to."""

    misfit: Floats  # (copies, clients): money a year
    requests: Floats  # (copies, clients): a year
    by_month: Floats  # (months, 2): the whole book's misfit and requests, averaged over the copies
    contacts: Contacts  # at the end


def follow_advice(
    situation: Situation, contacts: Contacts, state: int, held: Floats
) -> tuple[Flags, Portfolios]:
    """Do what `advise` says. A client who has never answered holds what suits the average client."""
    config, advisor, _, now, terms, *_ = situation
    assert terms.balance is not None
    books = len(held) // len(terms.balance)
    terms = terms._replace(balance=np.tile(terms.balance, books), books=books)
    decision = decide(config, advisor, contacts, state, now.period, terms, intervals=False)
    target = decision.verdict.advised.unless(decision.verdict.answered, decision.held)
    current = current_portfolios(advisor.problem, held, state)
    left = stays(advisor.problem, current.risk, target.risk, decision.verdict, terms.band)
    return decision.calls.priority > 0, target.unless(left, current)


def make_no_calls(
    situation: Situation, contacts: Contacts, state: int, held: Floats
) -> tuple[Flags, Portfolios]:
    """Do what `advise` says with a budget of 0."""
    return follow_advice(situation._replace(terms=situation.terms._replace(budget=0)), contacts, state, held)


def review(
    every: int, situation: Situation, contacts: Contacts, state: int, held: Floats
) -> tuple[Flags, Portfolios]:
    """Ask so many periods after each contact, and hold her latest answer."""
    return _due(contacts, every), latest_portfolios(situation.advisor.problem, contacts, state)


def advice_at_review(
    every: int, situation: Situation, contacts: Contacts, state: int, held: Floats
) -> tuple[Flags, Portfolios]:
    """Ask as the review does, and hold the advice."""
    return _due(contacts, every), make_no_calls(situation, contacts, state, held)[1]


def without_max_gap(situation: Situation) -> Policy:
    """Return the advice with that one rule lifted."""
    config = situation.config
    config = config.model_copy(update={"advisor": config.advisor.model_copy(update={"max_gap": None})})
    lifted = situation._replace(config=config, advisor=Adaptive.of(config, situation.advisor.problem))
    return lambda _, contacts, state, held: follow_advice(lifted, contacts, state, held)


def simple_rule(
    situation: Situation, contacts: Contacts, state: int, held: Floats
) -> tuple[Flags, Portfolios]:
    """Ask larger accounts more often, and hold a mean of her answers in which the old ones count less.

    It keeps to the menu, the discretion and `max_gap`.
    """
    problem, histories, terms = situation.advisor.problem, contacts.histories, situation.terms
    assert terms.balance is not None
    year = problem.horizon.periods_per_year
    balance = np.resize(terms.balance, len(held)).clip(1e-9)
    interval = year * np.maximum(_YEARS_BY_BALANCE * np.sqrt(terms.cost / balance), _LEAST_YEARS)
    interval = np.minimum(interval, situation.config.advisor.max_gap or np.inf)
    weights = 0.5 ** (-histories.events.period / (_HALF_LIFE_YEARS * year))
    total = histories.reduce(np.add, weights * contacts.risk, histories.answered, 0)
    mean = total / histories.reduce(np.add, weights, histories.answered, 0).clip(1e-300)
    menu = problem.feasible.menu(state)
    if len(menu):
        mean = menu[np.searchsorted((menu[:-1] + menu[1:]) / 2 + HALF_WAY, mean)]
    if isinstance(problem.feasible, Catalogue):
        mean = np.abs(problem.feasible.risks(state) - mean[:, None]).argmin(axis=1)
    average, latest = chosen(problem, mean, state), latest_portfolios(problem, contacts, state)
    binds = latest_answer_binds(max_excess_weight_of(problem), average.risk, latest.risk)
    return _due(contacts, interval), average.unless(binds, latest)


def policies_of(situation: Situation, every: int) -> dict[str, Policy]:
    """Return the policies to play, for a firm whose present review comes every so many periods."""
    policies: dict[str, Policy] = {
        "advice": follow_advice,
        "no_calls": make_no_calls,
        "review": partial(review, every),
        "simple_rule": simple_rule,
        "advice_at_review": partial(advice_at_review, every),
    }
    if isinstance(situation.advisor, Adaptive) and situation.advisor.max_gap:
        policies["without_max_gap"] = without_max_gap(situation)
    return policies


def play(
    policy: Policy, situation: Situation, clients: SimulatedBook, months: int, tick: Callable[[], None]
) -> PolicyTotals:
    """Return the policy's outcome over so many months. In the month of an answer, she holds that answer."""
    problem, copies = situation.advisor.problem, len(clients.state)
    assert situation.terms.balance is not None
    balance, totals = np.tile(situation.terms.balance, copies), np.zeros((2, clients.count))
    # The band applies only where the accounts say what is held.
    held = np.full(clients.count, np.nan) if situation.held is None else np.tile(situation.held, copies)
    wanted, misfit, by_month = np.zeros(clients.count, bool), np.zeros(clients.count), []
    for _ in range(months):
        targets = {}
        for state, here in clients.by_state():
            wanted[here], targets[state] = policy(situation, _only(clients.contacts, here), state, held[here])
        asked, answered = clients.contact(wanted)
        for state, here in clients.by_state():
            holds = targets[state].unless(
                answered[here], latest_portfolios(problem, _only(clients.contacts, here), state)
            )
            misfit[here] = balance[here] * clients.misfit(state, here, holds)
            if situation.held is not None:
                held[here] = holds.number if problem.feasible.names else holds.risk
        totals += misfit, asked
        by_month.append([misfit.sum() / copies, asked.sum() / copies])
        clients.next_month()
        tick()
    a_year = totals.reshape(2, copies, -1) * 12 / months
    return PolicyTotals(a_year[0], a_year[1], np.array(by_month), clients.contacts)


def _only(contacts: Contacts, clients: Flags) -> Contacts:
    return contacts._replace(histories=contacts.histories.select(clients))


def _due(contacts: Contacts, periods: int | Floats) -> Flags:
    histories = contacts.histories
    is_new = histories.latest(histories.answered) < 0
    return np.asarray(is_new | (histories.age(histories.latest()) >= periods - 1e-9))


def latest_portfolios(problem: Problem, contacts: Contacts, state: int) -> Portfolios:
    return contacts.portfolios(problem, state, contacts.histories.latest(contacts.histories.answered))
