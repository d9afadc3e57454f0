"""What to do for each client now, by the rules that the simulation plays."""

import logging
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.adaptive.advisor import Adaptive
from roboadvise_cli.advisors.adaptive.worth import worth_after
from roboadvise_cli.advisors.calendar import scheduled_filter
from roboadvise_cli.advisors.description import Advisor, Informed
from roboadvise_cli.advisors.policy import Decisions, Explanation, decisions_after
from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.events import NO_ANSWER, Events
from roboadvise_cli.model.holdable import room_of
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.spacing import earliest_request
from roboadvise_cli.reading.choice_log import ChoiceLog
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.studies.advise.calls import Wishes, call_list
from roboadvise_cli.studies.advise.safeguards import (
    Answers,
    Portfolios,
    Proposal,
    Steps,
    Tolerance,
    chosen,
    proposed,
    safeguard,
)
from roboadvise_cli.studies.inputs import events_in, risks_of, states_in, with_holdings_as_risk
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.errors import warn
from roboadvise_cli.support.progress import reporting
from roboadvise_cli.support.tabular import Coded, CodedTable, coded

_MANY_STRAYS = 0.1


class Moment(NamedTuple):
    state: int
    month: int
    period: int  # of the horizon


class Terms(NamedTuple):
    """The firm's."""

    tolerance: float
    budget: int | None
    balance: Floats | None  # of each client
    cost: float  # of one request, in the balances' money


class _Intent(NamedTuple):
    """The advisor's."""

    histories: Events
    history: Ints  # for each client, her place among those. So are `wait` and `worth` by client
    held: Ints
    wait: Floats
    worth: Floats | None


def advice_for(config: Config, advisor: Advisor, log: ChoiceLog, now: Moment, terms: Terms) -> CodedTable:
    """A row for each client, whether or not she has answered in this state. The log has contacts in time
    order.
    """
    problem, answers = advisor.problem, log.answers
    weights = with_holdings_as_risk(answers, problem.feasible)
    events = _events(advisor.believed if isinstance(advisor, Informed) else problem, log, weights, now)
    intent = _intent(config, advisor, events, now, terms)
    why, places = _explained(advisor, intent, now.state)
    proposal = _proposal(advisor, intent.held[intent.history], why, places, now.state)
    verdict = safeguard(
        proposal,
        _answers(problem, answers, weights, now.state),
        Tolerance(terms.tolerance + 1e-9, problem.feasible.menu(now.state)),
        room_of(problem),
        None if terms.balance is None else _steps(advisor, now.state),
    )
    pause = config.advisor.max_gap or problem.horizon.periods_per_year
    wishes = _wishes(advisor, events, intent, terms, pause)
    calls = call_list(wishes, verdict, terms.budget)
    if riskier := int((verdict.riskier & ~calls.waiting).sum()):
        text = (
            "%s row(s) invest in more risk than her latest answer; advisor.discretion: "
            "safer would forbid that."
        )
        logging.getLogger(__name__).info(text, f"{riskier:,}")

    names, assets = problem.feasible.names, problem.feasible.market.assets or ()
    nobody, heard = np.zeros(len(places), np.int64), events.answers

    def spread(values: Floats) -> Coded:
        column = coded(values)
        return Coded(column.values, column.codes[places])

    def portfolio(held: Portfolios, empty: Flags) -> Coded:
        return _named(held.number, empty, names) if names else coded(held.risk, empty)

    def holdings(prefix: str, held: Portfolios, empty: Flags) -> CodedTable:
        return {
            f"{prefix}_{asset}": coded(held.holdings[:, place], empty) for place, asset in enumerate(assets)
        }

    last, invested = heard.latest(weights.choice, -1.0), portfolio(verdict.advised, calls.waiting)
    wait = np.where(
        calls.held_back, np.maximum((pause - wishes.silence) * wishes.paused, wishes.too_soon), intent.wait
    )
    wait[calls.due & (verdict.confirm | (calls.priority == 0))] = 0
    due = now.month + np.floor(wait * 12 / problem.horizon.periods_per_year + 1e-9)
    no_interim = ~(calls.waiting & verdict.answered)
    table = {
        "client": Coded(log.clients, np.arange(len(places))),
        "state": Coded([problem.chain.names[now.state]], nobody),
        "answers": coded(np.bincount(answers.client[answers.state == now.state], minlength=len(places))),
        "theta": spread(why.theta),
        "action": calls.action,
        **({"weight": Coded([None], nobody), "portfolio": invested} if names else {"weight": invested}),
        **{name: spread(values) for name, values in why.columns.items()},
        "reason": _either(calls.reason, Coded(why.reason.values, why.reason.codes[places])),
        "last_answer": _named(last.astype(int), last < 0, names) if names else coded(last, last < 0),
        "last_ask": _months(heard.latest(answers.month, -1)),
        "next_ask": _months(np.where(np.isfinite(due), due, -1).astype(int)),
        **holdings("holding", verdict.advised, calls.waiting),
        "until_then": portfolio(verdict.until_then, no_interim),
        **holdings("until_then", verdict.until_then, no_interim),
    }
    if log.has_source:
        table["last_request"] = _months(events.only(events.asked).latest(log.month[log.asked], -1))
    if intent.worth is not None:
        table |= {"worth": coded(intent.worth), "priority": coded(calls.priority, calls.priority == 0)}
    return table


def _intent(config: Config, advisor: Advisor, events: Events, now: Moment, terms: Terms) -> _Intent:
    histories, history = events.distinct()
    # With a κ of her own, her worth takes the place of the plan, and only `max_gap` is left to play.
    by_worth = isinstance(advisor, Adaptive) and terms.balance is not None
    plan = advisor if isinstance(advisor, Adaptive) else Adaptive.of(config, advisor.problem)
    policy = (
        scheduled_filter(plan.believed, plan.max_gap, 1)
        if by_worth
        else advisor.policy(1, len(histories.state))
    )
    found = decisions_after(policy, histories, now.state, now.period, advisor is plan and not by_worth)
    wait = found.wait[history]
    if terms.balance is None and terms.budget is None:
        return _Intent(histories, history, found.held, wait, None)
    with reporting("valuing each request"):
        worths = worth_after(plan.believed, plan.spacing, histories, now.state, now.period)
    too_soon = _too_soon(advisor, histories)[history]
    worth = worths.now[history] * (too_soon == 0)
    worth = _to_four_digits(worth * (1 if terms.balance is None else terms.balance))
    if by_worth and terms.balance is not None:
        later = worths.wait(history, terms.cost / terms.balance.clip(1e-100))
        later = np.maximum(later, too_soon)
        later[now.period + later >= advisor.problem.horizon.periods] = np.inf
        wait = np.where(worth > terms.cost, 0, np.minimum(wait, later))
    return _Intent(histories, history, found.held, wait, worth)


def _too_soon(advisor: Advisor, events: Events) -> Floats:
    """Return for each client the periods that must still pass before `min_gap` allows a request."""
    has_answered = np.diff(events.answers.starts) > 0
    earliest = earliest_request(advisor.spacing.min_gap, events.latest(events.period, 0.0), has_answered)
    return np.asarray(np.maximum(earliest, 0))


def _to_four_digits(values: Floats) -> Floats:
    scale = 10.0 ** (3 - np.floor(np.log10(values.clip(1e-12))))
    return np.asarray(
        np.where(scale < 1, np.rint(values * scale) * np.rint(1 / scale), np.rint(values * scale) / scale)
    )


def _explained(advisor: Advisor, intent: _Intent, state: int) -> tuple[Explanation, Ints]:
    """Once for each history, and once more if it is asked of some clients only. With each client's place."""
    cases = coded(2 * intent.history + (intent.wait > 0))
    history, waits = np.divmod(np.array(cases.values[:-1], int), 2)
    found = Decisions(waits.astype(float), intent.held[history])
    return advisor.explain(intent.histories.of_clients(history), state, found), cases.codes


def _proposal(advisor: Advisor, held: Ints, why: Explanation, places: Ints, state: int) -> Proposal:
    table, levels = advisor.portfolios, advisor.portfolios.levels[state]
    likely = held if why.means is None else levels.answers[levels.nearest(why.means[0])][places]
    own, likeliest = (proposed(advisor.problem, table, state, columns) for columns in (held, likely))
    return Proposal(
        own, ~np.isnan(why.theta)[places], likeliest, own.risk if why.means is None else why.means[1][places]
    )


def _steps(advisor: Advisor, state: int) -> Steps:
    problem, table = advisor.problem, advisor.portfolios
    options = problem.offer.levels[state].risk
    slack = float(np.median(np.diff(options))) / 2 if len(options) > 1 else 0.0
    return Steps(slack, proposed(problem, table, state, table.levels[state].answers))


def _wishes(advisor: Advisor, events: Events, intent: _Intent, terms: Terms, pause: int) -> Wishes:
    silence, ignored = (
        events.latest(-events.period, float(NEVER)),
        events.latest(events.answer == NO_ANSWER, False),
    )
    # A confirmation may follow an answer at once, unless that answer was itself asked for so soon.
    since_before = events.latest(np.diff(events.period, prepend=-NEVER), float(NEVER))
    may_confirm = (ignored == 0) & (since_before >= advisor.spacing.min_gap)
    urgency = [] if intent.worth is None else [intent.worth if isinstance(advisor, Adaptive) else silence]
    return Wishes(
        intent.wait == 0,
        silence >= (advisor.spacing.max_gap or np.inf),
        (ignored > 0) & (silence < pause),
        advisor.persists,
        urgency + ([] if terms.balance is None else [terms.balance]),
        silence,
        _too_soon(advisor, events),
        may_confirm,
    )


def _answers(problem: Problem, log: ChoiceLog, weights: ChoiceLog, state: int) -> Answers:
    if not len(log.client):  # the rules index the rows, so there must be one. This one is nobody's
        assets = len(problem.feasible.market.assets or ())
        nothing = Portfolios(np.zeros(1), np.zeros((1, assets)), np.zeros(1, np.int64))
        return Answers(
            log.client, log.state == state, np.ones(1, bool), nothing, np.zeros(0), np.zeros(1, bool), False
        )
    own, names = chosen(problem, log, state), problem.feasible.names
    unpreferred = (
        bool(names) & ~np.isin(np.arange(len(names) + 1), problem.choices.portfolio[state])[own.number]
    )
    risk_then, are_hers = risks_of(weights, problem.feasible), bool(names) or log.choice.ndim > 1
    return Answers(log.client, log.state == state, log.asked, own, risk_then, unpreferred, are_hers)


def _events(problem: Problem, log: ChoiceLog, weights: ChoiceLog, now: Moment) -> Events:
    """`weights` are the log's answers."""
    for state in states_in(weights.state):
        if problem.population.group[state] == problem.population.group[now.state]:
            _warn_of_strays(problem, state, weights.choice[weights.state == state])
    age = np.where(log.month < 0, 0, now.month - log.month) * problem.horizon.periods_per_year / 12
    return events_in(with_holdings_as_risk(log, problem.feasible), problem.feasible, problem.offer, -age)


def _warn_of_strays(problem: Problem, state: int, given: Floats) -> None:
    feasible, levels = problem.feasible, problem.offer.levels[state]
    portfolios = problem.offer.portfolio[state, levels.answers]
    # Mistakes in the weight are expected to overshoot the ends a little.
    margin = 0.005 if problem.mistakes[state].window else 0.1
    if feasible.names:
        strays = ~np.isin(given, portfolios)
    else:
        strays = (given < levels.risk[0] - margin) | (given > levels.risk[-1] + margin)
    if strays.any():
        least, most = (problem.offer.label(state, levels.answers[end]) for end in (0, -1))
        mend = ". The config does not describe these clients: learn one that does with `roboadvise fit`"
        warn(
            f"{strays.sum():,} of {len(given):,} choices in {problem.chain.names[state]} are ones that "
            f"no θ of the config makes (those run from {least} to {most}); "
            "each is read as the nearest that one does" + (mend if strays.mean() >= _MANY_STRAYS else "")
        )


def _named(numbers: Ints, empty: Flags, names: tuple[str, ...]) -> Coded:
    return Coded([*names, None], np.where(empty, len(names), numbers))


def _either(first: Coded, second: Coded) -> Coded:
    """The second wherever the first has its last value, which is empty."""
    count = len(first.values) - 1
    return Coded(
        [*first.values[:-1], *second.values], np.where(first.codes < count, first.codes, count + second.codes)
    )


def _months(months: Ints) -> Coded:
    values, codes = coded(months, months < 0)
    return Coded([*map(month_text, values[:-1]), None], codes)
