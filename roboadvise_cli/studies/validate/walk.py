"""Walk forward through a log, and predict each request's outcome from the rows before it.

The predictions are those of `advise`, since both come from the same `decide`.
"""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.assessment import beliefs_after
from roboadvise_cli.advisors.description import Advisor, Informed
from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.answers import by_portfolio
from roboadvise_cli.model.behaviour import next_answer, p_reply, repeated_answers
from roboadvise_cli.model.events import Histories
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.reading.choice_log import ChoiceLog
from roboadvise_cli.studies.advise.decision import Contacts, Terms, decide
from roboadvise_cli.studies.advise.held import chosen
from roboadvise_cli.studies.advise.table import Moment, contacts_in
from roboadvise_cli.studies.fit.response import optional_requests
from roboadvise_cli.studies.inputs import states_in
from roboadvise_cli.support.arrays import Flags, Floats, Ints

_LEAST_WEIGHT = 0.1  # the loss divides by her weight, so one client near 0 would outweigh all others


class Requests(NamedTuple):
    """The scored requests, in order of client and time. Weights are on the scale of 0 to 1."""

    row: Ints  # of the log
    client: Ints
    month: Ints
    answer: Floats  # NaN if she ignored the request
    settled: Flags  # a reply would be in the log by now
    p_reply: Floats
    age: Floats  # months since her last answer
    last_answer: Floats
    expected_weight: Floats
    weight_low: Floats
    weight_high: Floats
    held: Floats  # what the advice would have had her hold just before
    stakes: Floats  # times a squared error in weight, this is the loss a year as a share of her wealth
    p_lower: Floats  # that her answer is safer than her last; and next, that it is riskier
    p_higher: Floats
    move: Floats  # -1, 0 or 1: whether it was safer, the same or riskier
    worth: Floats  # with accounts, as is the next; otherwise NaN
    gain: Floats  # in money a year, from the change that her answer made to the advice

    @property
    def answered(self) -> Flags:
        return np.asarray(~np.isnan(self.answer))

    def only(self, kept: Flags) -> "Requests":
        return Requests._make(column[kept] for column in self)


def walk_forward(
    config: Config, advisor: Informed, followed: Advisor, log: ChoiceLog, first_month: int, firm: Terms
) -> Requests:
    """Return every request from this month on, except those up to a client's first answer.

    `advisor` predicts, and the advice of `followed` is held. The firm's balances are by client.
    """
    contacts = contacts_in(log, advisor, Moment(int(np.bincount(log.state).argmax()), first_month, 0))
    events = contacts.histories.events
    optional = optional_requests(events)
    rows = np.flatnonzero(optional & (log.month >= first_month))
    before = Histories(events, events.starts[events.client[rows]], rows, events.period[rows])
    requests, replies = (before.tally(marks) for marks in (optional, optional & before.answered))
    columns = {name: np.full(len(rows), np.nan) for name in Requests._fields[6:]}
    for state in states_in(log.state[rows]):
        here = log.state[rows] == state
        terms = firm if firm.balance is None else firm._replace(balance=firm.balance[log.client[rows[here]]])
        so_far = contacts._replace(histories=before.select(here))
        found = _predicted(config, advisor, so_far, state, terms)
        if followed is not advisor:
            found["held"] = decide(config, followed, so_far, state, 0, terms, intervals=False).held.risk
        for name, values in found.items():
            columns[name][here] = values
    probability = p_reply(advisor.believed.behaviour, requests, replies)
    return Requests(
        rows,
        log.client[rows],
        log.month[rows],
        contacts.risk[rows],
        log.settled[rows],
        probability,
        **columns,
    )


def _predicted(
    config: Config, advisor: Informed, contacts: Contacts, state: int, terms: Terms
) -> dict[str, Floats]:
    """Return the columns of `Requests` for the requests made in one state."""
    problem, histories = advisor.believed, contacts.histories
    decision, latest = (
        decide(config, advisor, contacts, state, 0, terms),
        histories.latest(histories.answered),
    )
    found = {
        name: decision.assessment.columns[name][decision.distinct]
        for name in ("expected_weight", "weight_low", "weight_high")
    }
    levels, periods_per_year = problem.offer.levels[state], problem.horizon.periods_per_year
    means = problem.offer.mean[state, levels.answers]
    premium = abs(means[-1] - means[0]) / max(levels.risk[-1] - levels.risk[0], 1e-9)
    found |= {
        "age": histories.age(latest) * 12 / periods_per_year,
        "last_answer": chosen(problem, contacts.choice[latest], state).risk,
        "held": decision.held.risk,
        "stakes": periods_per_year * premium / (2 * found["expected_weight"].clip(_LEAST_WEIGHT)),
        **_moves(problem, histories, state),
    }
    if terms.balance is not None and decision.worth is not None:
        after = contacts._replace(histories=histories._replace(stop=histories.stop + 1))
        advised = decide(config, advisor, after, state, 0, terms, intervals=False).verdict.advised.risk
        change = advised - decision.verdict.advised.risk
        found |= {"worth": decision.worth, "gain": terms.balance * found["stakes"] * change**2}
    return found


def _moves(problem: Problem, histories: Histories, state: int) -> dict[str, Floats]:
    """Return the probabilities that each answer is safer or riskier than her last, and which it was."""
    offer, events, levels = problem.offer, histories.events, problem.offer.levels[state]
    weights = offer.risk[events.state, events.answer]
    previous = weights[histories.latest(histories.answered)]
    same = offer.risk[state, repeated_answers(offer.weight_index, state, previous)]
    emission, (lower, higher) = by_portfolio(problem.mistakes[state].matrix, levels), np.empty((2, len(same)))
    for part, beliefs in beliefs_after(problem, histories, state):
        laws = next_answer(problem.behaviour, beliefs @ emission, offer, state, previous[part])
        lower[part] = (laws * (levels.risk < same[part, None])).sum(axis=1)
        higher[part] = (laws * (levels.risk > same[part, None])).sum(axis=1)
    return {"p_lower": lower, "p_higher": higher, "move": np.sign(weights[histories.stop] - same)}
