"""This module puts a decision into words: each client's action, and a reason that can be read to her."""

import numpy as np

from roboadvise_cli.advisors.description import Advisor
from roboadvise_cli.advisors.policy import first_reason
from roboadvise_cli.model.events import Histories
from roboadvise_cli.studies.advise.decision import Decision
from roboadvise_cli.studies.advise.safeguards import Override, Review
from roboadvise_cli.support.tabular import Coded

PAST_THE_BUDGET = "It is time to ask you again, and we will as soon as we can"
_OURS, _HERE = "Our model's portfolio is far", "any that you chose in a market like this"
_WORDS = {
    Review.NO_ANSWER: "We have no answer from you yet, so we cannot advise you",
    Review.RISKIER_THAN_HERE: f"{_OURS} riskier than {_HERE}",
    Review.SAFER_THAN_HERE: f"{_OURS} safer than {_HERE}",
    Review.OTHER_HOLDINGS: f"Our model's holdings are far from {_HERE}",
    Review.RISKIER_THAN_EVER: f"{_OURS} riskier than any that you ever chose",
    Review.SAFER_THAN_LIKELY: f"{_OURS} safer than you last chose, and than you are likely to choose now",
    Override.DISCRETION: "We take no more risk for you than you last chose",
    Override.CHOSEN_TWICE: "You chose this portfolio the last two times, so you stay in it",
    Override.TOO_CONSERVATIVE: "This most likely suits you, by all your answers",
}


def actions_of(decision: Decision) -> Coded:
    """Return each client's action: ask, review, wait or invest."""
    calls, called = decision.calls, decision.calls.priority > 0
    return first_reason({"ask": called & calls.ask, "review": called, "wait": calls.waiting}, "invest")


def reasons_of(decision: Decision, advisor: Advisor, histories: Histories, state: int) -> Coded:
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
            **{words[why]: applies & ~calls.ask for why, applies in verdict.reviews.items()},
            **{words[why]: applies & ~calls.ask for why, applies in verdict.overrides.items()},
        },
        "",
    )
    own, count = advisor.reasons(histories, state, decision.requests.advisor), len(rules.values) - 1
    return Coded(
        [*rules.values[:-1], *own.values], np.where(rules.codes < count, rules.codes, count + own.codes)
    )
