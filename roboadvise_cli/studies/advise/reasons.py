"""Put a decision into words: each client's action, and a reason that can be read to her."""

import numpy as np
import pandas as pd

from roboadvise_cli.advisors.adaptive.advisor import Adaptive
from roboadvise_cli.advisors.description import Advisor
from roboadvise_cli.advisors.policy import first_reason
from roboadvise_cli.studies.advise.decision import TOLERANCE, Contacts, Decision
from roboadvise_cli.studies.advise.safeguards import Override
from roboadvise_cli.support.arrays import Flags, Texts

PAST_THE_BUDGET = "It is time to ask you again, and we will as soon as we can"
OVERDUE = "Your last answer is overdue for renewal, so please tell us if it still stands"
_SHORT_MENU = 12  # in a longer one, nobody minds lying between two portfolios
_WORDS = {
    Override.DISCRETION: "We take no more risk for you than you last chose",
    Override.CHOSEN_TWICE: "You chose this portfolio the last two times, so you stay in it",
    Override.CONSENT: "Our model would move you further, but we stay near your latest answer",
}


def actions_of(decision: Decision) -> Texts:
    """Return each client's action: ask, review, wait or invest."""
    calls, called = decision.calls, decision.calls.priority > 0
    return first_reason({"ask": called & calls.ask, "review": called, "wait": calls.waiting}, "invest")


def reasons_of(decision: Decision, advisor: Advisor, contacts: Contacts, state: int, overdue: Flags) -> Texts:
    """Return each client's reason: that of the first rule which applies, or else the advisor's own."""
    calls, verdict = decision.calls, decision.verdict
    words = (
        _WORDS | {Override.DISCRETION: "We hold what you last chose"}
        if advisor.problem.discretion == "none"
        else _WORDS
    )
    rules = first_reason(
        {
            "You did not answer our last request, so we will not ask again yet": calls.held_back
            & (decision.requests.paused > 0),
            "We were in touch lately, so we will not ask again yet": calls.held_back,
            PAST_THE_BUDGET: calls.due & (calls.priority == 0),
            "Your latest answer is far from your earlier ones, so please confirm it": calls.confirm,
            "We have no answer from you yet, so we cannot advise you": ~verdict.answered & ~calls.ask,
            (
                "Our model would move you far from your latest answer, so please tell us what you want"
            ): decision.requests.consent,
            OVERDUE: overdue & ~calls.ask,
            **{words[why]: applies & ~calls.ask for why, applies in verdict.overrides.items()},
        },
        "",
    )
    own = advisor.reasons(contacts.histories, state, decision.requests.advisor)
    if isinstance(advisor, Adaptive):
        chosen_by_worth = decision.requests.advisor & verdict.answered & ~decision.requests.overdue
        own = np.where(chosen_by_worth, _case_for_asking(decision, advisor, contacts, state), own)
    return np.where(rules == "", own, rules)


def _case_for_asking(decision: Decision, advisor: Advisor, contacts: Contacts, state: int) -> Texts:
    """Return what sets each client apart: the age of her last answer, and what her answers leave open."""
    histories, menu = contacts.histories, advisor.problem.feasible.menu(state)
    answered, here = histories.answered, histories.answered & (histories.events.state == state)
    spread = histories.reduce(np.maximum, contacts.risk, here, 0) - histories.reduce(
        np.minimum, contacts.risk, here, 1
    )
    between = np.zeros(len(spread), bool)
    if decision.assessment.mean_answer is not None and 1 < len(menu) <= _SHORT_MENU:
        place = np.interp(decision.assessment.mean_answer, menu, np.arange(len(menu)))[decision.distinct]
        between = np.abs(place - place.round()) > 0.3
    doubt = first_reason(
        {
            ", and we have none for a market like this": (histories.latest(here) < 0)
            & (len(set(advisor.problem.population.group.tolist())) > 1),
            ", and your answers disagree": spread > TOLERANCE - 1e-9,
            ", and you seem to lie between two of our portfolios": between,
            ", and it is your only one": histories.tally(answered) == 1,
        },
        ", and one more would help us find what suits you",
    )
    months = histories.age(histories.latest(answered), 0) * 12 // advisor.problem.horizon.periods_per_year
    # Each distinct sentence is made once, since a million of them would take much memory.
    age, ages = pd.factorize(np.where(months < 24, months, months // 12 * 12).astype(int))
    clause, clauses = pd.factorize(doubt)
    openings = np.array([f"Your last answer is {_age(old)}" for old in ages.tolist()], object)
    return np.asarray(np.add.outer(openings, clauses)[age, clause])


def _age(months: int) -> str:
    if months >= 24:
        return f"{months // 12} years old"
    return f"{months} month{'s' * (months > 1)} old" if months else "new"
