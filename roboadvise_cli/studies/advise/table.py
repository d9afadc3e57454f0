"""This module turns a log into the decision's inputs, and the decision into the table of advice."""

import logging
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Advisor, Informed
from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.events import whole_histories
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.reading.choice_log import ChoiceLog
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.studies.advise.decision import Contacts, Terms, decide
from roboadvise_cli.studies.advise.reasons import actions_of, reasons_of
from roboadvise_cli.studies.advise.safeguards import Portfolios
from roboadvise_cli.studies.advise.trades import current_portfolios, stays
from roboadvise_cli.studies.inputs import events_in, risks_of, states_in, with_holdings_as_risk
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.errors import warn
from roboadvise_cli.support.tabular import Coded, CodedTable, coded

_MANY_STRAYS = 0.1


class Moment(NamedTuple):
    """Describes the time for which advice is given."""

    state: int
    month: int
    period: int  # of the horizon


class Situation(NamedTuple):
    """Holds all that a month's advice depends on."""

    config: Config
    advisor: Advisor
    log: ChoiceLog  # the contacts so far of the clients who are served, in time order
    now: Moment
    terms: Terms
    held: Floats | None  # by client, as the accounts give it


def contacts_in(log: ChoiceLog, advisor: Advisor, now: Moment) -> Contacts:
    """Return one history for each client of a log of contacts in time order. The present is period 0."""
    problem = advisor.believed if isinstance(advisor, Informed) else advisor.problem
    weights = with_holdings_as_risk(log, problem.feasible)
    for state in states_in(log.state[log.answered]):
        if problem.population.group[state] == problem.population.group[now.state]:
            _warn_of_strays(problem, state, weights.choice[log.answered & (log.state == state)])
    age = np.where(log.month < 0, 0, now.month - log.month) * problem.horizon.periods_per_year / 12
    events = events_in(weights, problem.feasible, problem.offer, -age)
    return Contacts(whole_histories(events), log.choice, risks_of(weights, problem.feasible))


def advice_for(situation: Situation) -> CodedTable:
    """Return a row of advice for each client."""
    config, advisor, log, now, terms, current = situation
    problem, contacts = advisor.problem, contacts_in(log, advisor, now)
    decision = decide(config, advisor, contacts, now.state, now.period, terms)
    histories, verdict, calls = contacts.histories, decision.verdict, decision.calls
    if riskier := int((verdict.riskier & ~calls.waiting).sum()):
        text = (
            "%s row(s) invest in more risk than her latest answer; advisor.discretion: safer would "
            "forbid that."
        )
        logging.getLogger(__name__).info(text, f"{riskier:,}")

    names, assets = problem.feasible.names, problem.feasible.market.assets or ()
    first_value, latest = np.zeros(len(log.clients), np.int8), histories.latest(histories.answered)
    overdue = _months_overdue(histories.age(latest, 0), config)
    reasons = reasons_of(decision, advisor, contacts, now.state, overdue > 0)

    def by_client(by_distinct_history: Floats) -> Coded:
        column = coded(by_distinct_history)
        return Coded(column.values, column.codes[decision.distinct])

    def portfolio(held: Portfolios, empty: Flags) -> Coded:
        return _named(held.number, empty, names) if names else coded(held.risk, empty)

    def holdings(prefix: str, held: Portfolios, empty: Flags) -> CodedTable:
        return {
            f"{prefix}_{asset}": coded(held.holdings[:, index], empty) for index, asset in enumerate(assets)
        }

    def answer_in(rows: Ints) -> Coded:
        given = np.r_[contacts.choice if names else contacts.risk, 0][rows]
        return _named(given.astype(int), rows < 0, names) if names else coded(given, rows < 0)

    def month_of(rows: Ints) -> Coded:
        return _months(np.r_[log.month, -1][rows])

    no_interim = ~(calls.waiting & verdict.answered)
    invested = portfolio(verdict.advised, calls.waiting)
    table = {
        "client": Coded(log.clients, np.arange(len(log.clients), dtype=np.int32)),
        "state": Coded([problem.chain.names[now.state]], first_value),
        "answers": coded(histories.tally(histories.answered & (log.state == now.state))),
        "theta": by_client(decision.assessment.theta),
        "action": actions_of(decision),
        **({"weight": Coded([None], first_value), "portfolio": invested} if names else {"weight": invested}),
        **{name: by_client(values) for name, values in decision.assessment.columns.items()},
        "reason": reasons,
        "last_answer": answer_in(latest),
        "last_ask": month_of(latest),
        "next_ask": _months(_month_due(now.month, decision.wait, config)),
        **holdings("holding", verdict.advised, calls.waiting),
        "until_then": portfolio(verdict.until_then, no_interim),
        **holdings("until_then", verdict.until_then, no_interim),
    }
    if log.has_source:
        table["last_request"] = month_of(histories.latest(log.asked))
    if decision.worth is not None:
        table |= {"worth": coded(decision.worth), "priority": coded(calls.priority, calls.priority == 0)}
    if config.advisor.max_gap:
        table["overdue"] = coded(overdue, latest < 0)
    if current is not None:
        holds, target = current_portfolios(problem, current, now.state), decision.held
        unknown = np.isnan(current) | calls.waiting & ~verdict.answered
        left = stays(problem, holds.risk, target.risk, verdict, terms.band)
        table["held"] = portfolio(holds, np.isnan(current))
        table["trade"] = (
            portfolio(target, unknown | left | (target.number == holds.number))
            if names
            else coded(np.where(left, 0, target.risk - holds.risk).round(4) + 0.0, unknown)
        )
    return table


def _months_overdue(age: Floats, config: Config) -> Ints:
    """Return the whole months by which answers of these ages are older than `max_gap`, or 0."""
    past_gap = (age - (config.advisor.max_gap or np.inf)).clip(0)
    return np.asarray(np.ceil(past_gap * 12 / config.simulation.periods_per_year - 1e-9), np.int32)


def _month_due(month: int, wait: Floats, config: Config) -> Ints:
    """Return the month that lies so many periods ahead, or -1 for never."""
    due = month + np.floor(wait * 12 / config.simulation.periods_per_year + 1e-9)
    return np.where(np.isfinite(due), due, -1).astype(int)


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
        remedy = ". The config does not describe these clients: learn one that does with `roboadvise fit`"
        warn(
            f"{strays.sum():,} of {len(given):,} choices in {problem.chain.names[state]} are ones that "
            f"no θ of the config makes (those run from {least} to {most}); "
            "each is read as the nearest that one does" + (remedy if strays.mean() >= _MANY_STRAYS else "")
        )


def _named(numbers: Ints, empty: Flags, names: tuple[str, ...]) -> Coded:
    return Coded([*names, None], np.where(empty, len(names), numbers))


def _months(months: Ints) -> Coded:
    values, codes = coded(months, months < 0)
    return Coded([*map(month_text, values[:-1]), None], codes)
