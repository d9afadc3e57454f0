"""Make the one decision: whom to contact, and what each client holds. It has no wording.

The advisor's policy is told each history. The rules of `safeguards` then check what it would hold, and
`calls` ranks the contacts that either wants.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.adaptive.advisor import Adaptive
from roboadvise_cli.advisors.adaptive.worth import worth_after
from roboadvise_cli.advisors.calendar import scheduled_filter
from roboadvise_cli.advisors.description import Advisor
from roboadvise_cli.advisors.policy import Assessment, Policy, decisions_after
from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.events import Histories
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.spacing import earliest_request
from roboadvise_cli.studies.advise.calls import Calls, ContactRequests, call_list
from roboadvise_cli.studies.advise.consent import Consent
from roboadvise_cli.studies.advise.held import Portfolios, chosen, proposed
from roboadvise_cli.studies.advise.safeguards import Answers, Verdict, safeguard
from roboadvise_cli.studies.advise.trades import BAND
from roboadvise_cli.support.arrays import Floats, Ints, in_parts
from roboadvise_cli.support.progress import reporting

TOLERANCE = 0.15  # unless the user gives another


class Contacts(NamedTuple):
    """A log as the decision needs it. The two arrays have an entry for each row of the events."""

    histories: Histories
    choice: Floats  # as logged: a weight, the number of a portfolio, or a row of holdings; NaN for no answer
    risk: Floats  # the same on the scale of 0 to 1, in the state in which it was chosen

    def part(self, which: slice) -> "Contacts":
        """Return the contacts of some neighbouring histories."""
        histories, rows = self.histories.part(which)
        return Contacts(histories, self.choice[rows], self.risk[rows])

    def portfolios(self, problem: Problem, state: int, rows: Ints) -> Portfolios:
        """Return the portfolios chosen in these rows, as they are in this state.

        A row with no answer, and the row -1, give a placeholder.
        """
        choice = np.concatenate([self.choice, np.zeros((1, *self.choice.shape[1:]))])
        choice[:-1][~self.histories.answered] = 0
        return chosen(problem, choice[rows], state)


class Terms(NamedTuple):
    """The firm's limits and costs."""

    tolerance: float
    budget: int | None = None
    balance: Floats | None = None  # by history
    cost: float = 0.0  # of one request, in the balances' money
    band: float = BAND
    books: int = 1  # the histories may be so many copies of one book, each with the whole budget
    ids: Sequence[str] = ()  # by client of one book. They settle ties, which the order of a file must not


class Decision(NamedTuple):
    """Describes what is done after each history."""

    verdict: Verdict
    requests: ContactRequests
    calls: Calls
    wait: Floats  # periods until she is next due, if the state lasts
    worth: Floats | None  # the most that a request may cost; there is none without accounts or a budget
    assessment: Assessment  # by distinct history
    distinct: Ints  # each history's index among those

    @property
    def held(self) -> Portfolios:
        """Return what each client holds until her next contact."""
        return self.verdict.advised.unless(self.calls.waiting, self.verdict.until_then)


def decide(
    config: Config,
    advisor: Advisor,
    contacts: Contacts,
    state: int,
    period: int,
    terms: Terms,
    intervals: bool = True,
) -> Decision:
    """Return the decision after each history, in this state and this period of the horizon.

    Without `intervals` it is quicker, and the assessment lacks the columns of the belief.
    """
    problem, (histories, distinct) = advisor.problem, contacts.histories.distinct()
    adaptive = advisor if isinstance(advisor, Adaptive) else Adaptive.of(config, problem)
    # With a κ for each client, her worth takes the place of the plan, and only `max_gap` is left to play.
    by_worth = advisor is adaptive and terms.balance is not None
    if by_worth:
        policy: Policy = scheduled_filter(adaptive.believed, adaptive.max_gap, 1)
    else:
        policy = advisor.policy(1)
    found = decisions_after(policy, histories, state, period)
    wait, too_soon, worth = found.wait[distinct], _too_soon(advisor, histories)[distinct], None
    if terms.balance is not None or terms.budget is not None:
        with reporting("valuing each request"):
            worths = worth_after(adaptive.believed, adaptive.spacing, histories, state, period)
        balance = np.ones(len(wait)) if terms.balance is None else terms.balance
        worth = _to_four_digits(worths.now[distinct] * balance * (too_soon == 0))
        if by_worth:
            later = np.maximum(worths.wait(distinct, terms.cost / balance.clip(1e-100)), too_soon)
            later[period + later >= problem.horizon.periods] = np.inf
            wait = np.where(worth > terms.cost, 0, np.minimum(wait, later))

    assessment = advisor.assess(histories, state, found, intervals)
    consent = Consent(
        problem, state, terms.tolerance, bool(problem.feasible.names) or contacts.choice.ndim > 1
    )
    pause = config.advisor.max_gap or problem.horizon.periods_per_year

    def by_the_rules(part: slice) -> tuple[Verdict, ContactRequests]:
        some, which = contacts.part(part), distinct[part]
        proposal = proposed(problem, advisor.portfolios, state, found.held[which])
        return (
            safeguard(proposal, assessment.theta[which], _answers(problem, some, state), consent),
            _requests(advisor, some.histories, wait[part], too_soon[part], pause),
        )

    verdict, requests = in_parts(by_the_rules, len(wait))
    # The plan knows nothing of the limit of her consent. A request is also worth a year of what that costs.
    may_ask = (requests.silence >= pause) & (too_soon == 0)
    freed = verdict.forgone * may_ask * problem.horizon.periods_per_year * problem.behaviour.response
    if terms.balance is not None:
        freed *= terms.balance
    if worth is not None:
        worth = _to_four_digits(worth + freed)
    price = problem.kappa if terms.balance is None else terms.cost
    requests = requests._replace(
        consent=(freed > 0) & ((freed if worth is None else worth) > price),
        urgency=_urgency(advisor, worth, requests.silence, terms.balance),
    )
    calls = call_list(requests, verdict, terms.budget, terms.books, terms.ids)
    wait = np.where(calls.held_back, np.maximum(requests.paused, too_soon), wait)
    wait[calls.due & (verdict.confirm | requests.consent | (calls.priority == 0))] = 0
    return Decision(verdict, requests, calls, wait, worth, assessment, distinct)


def _too_soon(advisor: Advisor, histories: Histories) -> Floats:
    """Return the periods that must still pass after each history before `min_gap` allows a request."""
    last_contact, has_answered = -histories.age(histories.latest()), histories.latest(histories.answered) >= 0
    return np.asarray(np.maximum(earliest_request(advisor.spacing.min_gap, last_contact, has_answered), 0))


def _to_four_digits(values: Floats) -> Floats:
    scale = 10.0 ** (3 - np.floor(np.log10(values.clip(1e-12))))
    digits = np.rint(values * scale)
    return np.asarray(np.where(scale < 1, digits * np.rint(1 / scale), digits / scale))


def _answers(problem: Problem, contacts: Contacts, state: int) -> Answers:
    histories, names = contacts.histories, problem.feasible.names
    own = contacts.portfolios(problem, state, np.arange(len(contacts.choice) + 1))
    is_preferred = np.isin(np.arange(len(names) + 1), problem.choices.portfolio[state]) | (not names)
    here = histories.answered & (histories.events.state == state)
    return Answers(histories, here, own, ~is_preferred[own.number])


def _requests(
    advisor: Advisor, histories: Histories, wait: Floats, too_soon: Floats, pause: int
) -> ContactRequests:
    last = histories.latest()
    silence, ignored = histories.age(last, NEVER), np.r_[~histories.answered, False][last]
    # A confirmation may follow an answer at once, unless that answer was itself asked for so soon.
    gap_before = histories.age(histories.before(last).latest(), 2 * NEVER) - silence
    return ContactRequests(
        advisor=wait == 0,
        overdue=silence >= (advisor.spacing.max_gap or np.inf),
        paused=np.maximum(pause - silence, 0) * ignored,
        too_soon=too_soon,
        may_confirm=~ignored & (gap_before >= advisor.spacing.min_gap),
        repeats_ignored_requests=advisor.repeats_ignored_requests,
        consent=np.zeros(len(wait), bool),
        urgency=[],
        silence=silence,
    )


def _urgency(advisor: Advisor, worth: Floats | None, silence: Floats, balance: Floats | None) -> list[Floats]:
    keys = [] if worth is None else [worth if isinstance(advisor, Adaptive) else silence]
    return keys if balance is None else [*keys, balance]
