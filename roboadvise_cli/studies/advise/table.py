"""Turn a log into the decision's inputs, and the decision into the table of advice."""

import logging
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from roboadvise_cli.advisors.description import Advisor, Informed
from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.events import whole_histories
from roboadvise_cli.reading.choice_log import ChoiceLog
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.studies.advise.decision import Contacts, Terms, decide
from roboadvise_cli.studies.advise.held import Portfolios
from roboadvise_cli.studies.advise.reasons import actions_of, reasons_of
from roboadvise_cli.studies.advise.trades import current_portfolios, stays
from roboadvise_cli.studies.inputs import events_in, risks_of, states_in, with_holdings_as_risk
from roboadvise_cli.support.arrays import Flags, Floats, Ints, Texts


class Moment(NamedTuple):
    """Describes the time for which advice is given."""

    state: int
    month: int
    period: int  # of the horizon


class Situation(NamedTuple):
    """All that a month's advice depends on."""

    config: Config
    advisor: Advisor
    log: ChoiceLog  # the contacts so far of the clients who are served, in time order
    now: Moment
    terms: Terms
    held: Floats | None  # by client, as the accounts give it
    currency: tuple[str, ...] = ()  # what the accounts and the cost call it


def contacts_in(log: ChoiceLog, advisor: Advisor, now: Moment) -> Contacts:
    """Return one history for each client of a log of contacts in time order. The present is period 0."""
    problem = advisor.believed if isinstance(advisor, Informed) else advisor.problem
    weights = with_holdings_as_risk(log, problem.feasible)
    age = np.where(log.month < 0, 0, now.month - log.month) * problem.horizon.periods_per_year / 12
    events = events_in(weights, problem.feasible, problem.offer, -age)
    return Contacts(whole_histories(events), log.choice, risks_of(weights, problem.feasible))


def advice_for(situation: Situation) -> pd.DataFrame:
    """Return a row of advice for each client."""
    config, advisor, log, now, terms, current, _ = situation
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
    latest = histories.latest(histories.answered)
    overdue = _months_overdue(histories.age(latest, 0), config)

    def portfolio(held: Portfolios, empty: Flags) -> Floats | Texts:
        return _named(held.number, empty, names) if names else np.where(empty, np.nan, held.risk)

    def holdings(prefix: str, held: Portfolios, empty: Flags) -> dict[str, Floats]:
        return {
            f"{prefix}_{asset}": np.where(empty, np.nan, held.holdings[:, index])
            for index, asset in enumerate(assets)
        }

    def answer_in(rows: Ints) -> Floats | Texts:
        if names:
            return _named(np.r_[contacts.choice, 0][rows].astype(int), rows < 0, names)
        return np.asarray(np.r_[contacts.risk, np.nan][rows])

    def month_of(rows: Ints) -> Texts:
        return _months(np.r_[log.month, -1][rows])

    no_interim = ~(calls.waiting & verdict.answered)
    invested = portfolio(verdict.advised, calls.waiting)
    table: dict[str, Any] = {
        "client": log.clients,
        "state": problem.chain.names[now.state],
        "action": actions_of(decision),
        **({"weight": np.nan, "portfolio": invested} if names else {"weight": invested}),
        **holdings("holding", verdict.advised, calls.waiting),
        "until_then": portfolio(verdict.until_then, no_interim),
        **holdings("until_then", verdict.until_then, no_interim),
    }
    if current is not None:
        holds, target = current_portfolios(problem, current, now.state), decision.held
        unknown = np.isnan(current) | calls.waiting & ~verdict.answered
        left = stays(problem, holds.risk, target.risk, verdict, terms.band)
        table["held"] = portfolio(holds, np.isnan(current))
        if names:
            table["trade"] = portfolio(target, unknown | left | (target.number == holds.number))
        else:
            table["trade"] = np.select(
                [unknown, left], [np.nan, 0], (target.risk - holds.risk).round(4) + 0.0
            )
    if decision.worth is not None:
        table["priority"] = np.where(calls.priority > 0, calls.priority, np.nan)
        table["worth"] = decision.worth
    table["reason"] = reasons_of(decision, advisor, contacts, now.state, overdue > 0)
    table["answers"] = histories.tally(histories.answered & (log.state == now.state))
    table["last_answer"] = answer_in(latest)
    table["last_ask"] = month_of(latest)
    if log.has_source:
        table["last_request"] = month_of(histories.latest(log.asked))
    table["next_ask"] = _months(_month_due(now.month, decision.wait, config))
    if config.advisor.max_gap:
        table["overdue"] = np.where(latest < 0, np.nan, overdue)
    belief = {"theta": decision.assessment.theta, **decision.assessment.columns}
    table |= {name: values[decision.distinct] for name, values in belief.items()}
    return pd.DataFrame(table, copy=False)


def _months_overdue(age: Floats, config: Config) -> Ints:
    """Return the whole months by which answers of these ages are older than `max_gap`, or 0."""
    past_gap = (age - (config.advisor.max_gap or np.inf)).clip(0)
    return np.asarray(np.ceil(past_gap * 12 / config.simulation.periods_per_year - 1e-9), np.int32)


def _month_due(month: int, wait: Floats, config: Config) -> Ints:
    """Return the month that lies so many periods ahead, or -1 for never."""
    due = month + np.floor(wait * 12 / config.simulation.periods_per_year + 1e-9)
    return np.where(np.isfinite(due), due, -1).astype(int)


def impossible_answers(log: ChoiceLog, advisor: Advisor, now: Moment) -> tuple[Flags, str]:
    """Return whether the config rules out each answer that bears on the present state; and what it allows."""
    problem = advisor.believed if isinstance(advisor, Informed) else advisor.problem
    group = problem.population.group
    answers = with_holdings_as_risk(
        log.rows(log.answered & (group[log.state] == group[now.state])), problem.feasible
    )
    strays = np.zeros(len(answers.state), bool)
    allowed = ""
    for state in states_in(answers.state):
        here = answers.state == state
        given = answers.choice[here]
        levels = problem.offer.levels[state]
        # Mistakes in the weight are expected to overshoot the ends a little.
        margin = 0.005 if problem.mistakes[state].window else 0.1
        if problem.feasible.names:
            strays[here] = ~np.isin(given, problem.offer.portfolio[state, levels.answers])
        else:
            strays[here] = (given < levels.risk[0] - margin) | (given > levels.risk[-1] + margin)
        if strays[here].any():
            least, most = (problem.offer.label(state, levels.answers[end]) for end in (0, -1))
            allowed = f"in {problem.chain.names[state]}, those run from {least} to {most}"
    return strays, allowed


def _named(numbers: Ints, empty: Flags, names: tuple[str, ...]) -> Texts:
    return np.array([*names, None], object)[np.where(empty, len(names), numbers)]


def _months(months: Ints) -> Texts:
    codes, distinct = pd.factorize(months)
    texts = [month_text(month) if month >= 0 else None for month in distinct.tolist()]
    return np.asarray(np.array(texts, object)[codes])
