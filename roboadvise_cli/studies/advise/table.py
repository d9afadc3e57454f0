"""What to do for each client now, by the rules that the simulation plays."""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Advisor, Informed
from roboadvise_cli.advisors.policy import decisions_after, first_reason
from roboadvise_cli.model.events import Events, events_of
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.reading.choice_log import ChoiceLog
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.studies.advise.safeguards import (
    Answers,
    Portfolios,
    Proposal,
    chosen,
    proposed,
    safeguard,
)
from roboadvise_cli.studies.inputs import read_as_answers, risks_of, states_in, with_holdings_as_risk
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.errors import warn
from roboadvise_cli.support.tabular import Coded, CodedTable, coded

_MANY_STRAYS = 0.1


class Moment(NamedTuple):
    state: int
    month: int
    period: int  # of the horizon


def advice_for(advisor: Advisor, log: ChoiceLog, now: Moment, tolerance: float) -> CodedTable:
    """A row for each client, whether or not she has answered in this state. The log is in time order."""
    problem, weights = advisor.problem, with_holdings_as_risk(log, advisor.problem.feasible)
    events = _events(advisor.believed if isinstance(advisor, Informed) else problem, weights, now)
    distinct, places = events.distinct()
    found = decisions_after(advisor.policy(1, len(distinct.state)), distinct, now.state, now.period)
    why = advisor.explain(distinct, now.state, found)
    portfolios = proposed(problem, advisor.portfolios, now.state, found.held[places])
    proposal = Proposal(found.wait[places] == 0, portfolios, ~np.isnan(why.theta)[places])
    verdict = safeguard(proposal, _answers(problem, log, weights, now.state), tolerance)
    names, assets = problem.feasible.names, problem.feasible.market.assets or ()
    waiting, held, nobody = verdict.ask | verdict.review, verdict.portfolios, np.zeros(len(places), np.int64)

    def spread(values: Floats) -> Coded:
        column = coded(values)
        return Coded(column.values, column.codes[places])

    def portfolio(empty: Flags) -> Coded:
        return _named(held.number, empty, names) if names else coded(held.risk, empty)

    def holdings(prefix: str, empty: Flags) -> CodedTable:
        return {
            f"{prefix}_{asset}": coded(held.holdings[:, place], empty) for place, asset in enumerate(assets)
        }

    last = events.latest(weights.choice, -1.0)
    wait = np.where(verdict.ask, 0, found.wait[places])
    due = now.month + np.floor(wait * 12 / problem.horizon.periods_per_year + 1e-9)
    return {
        "client": Coded(log.clients, np.arange(len(places))),
        "state": Coded([problem.chain.names[now.state]], nobody),
        "answers": coded(np.bincount(log.client[log.state == now.state], minlength=len(places))),
        "theta": spread(why.theta),
        "action": first_reason({"ask": verdict.ask, "review": verdict.review}, "invest"),
        **(
            {"weight": Coded([None], nobody), "portfolio": portfolio(waiting)}
            if names
            else {"weight": portfolio(waiting)}
        ),
        **{name: spread(values) for name, values in why.columns.items()},
        "reason": _either(verdict.reason, Coded(why.reason.values, why.reason.codes[places])),
        "last_answer": _named(last.astype(int), last < 0, names) if names else coded(last, last < 0),
        "last_ask": _months(events.latest(log.month, -1)),
        "next_ask": _months(np.where(np.isfinite(due), due, -1).astype(int)),
        **holdings("holding", waiting),
        "until_then": portfolio(~(waiting & verdict.answered)),
        **holdings("until_then", ~(waiting & verdict.answered)),
    }


def _answers(problem: Problem, log: ChoiceLog, weights: ChoiceLog, state: int) -> Answers:
    if not len(log.client):  # the rules index the rows, so there must be one. This one is nobody's
        assets = len(problem.feasible.market.assets or ())
        nothing = Portfolios(np.zeros(1), np.zeros((1, assets)), np.zeros(1, np.int64))
        return Answers(log.client, log.state == state, nothing, np.zeros(0), np.zeros(1, bool), False)
    own, names = chosen(problem, log, state), problem.feasible.names
    unpreferred = (
        bool(names) & ~np.isin(np.arange(len(names) + 1), problem.choices.portfolio[state])[own.number]
    )
    risk_then, are_hers = risks_of(weights, problem.feasible), bool(names) or log.choice.ndim > 1
    return Answers(log.client, log.state == state, own, risk_then, unpreferred, are_hers)


def _events(problem: Problem, log: ChoiceLog, now: Moment) -> Events:
    answers = read_as_answers(log, problem.feasible, problem.offer)
    for state in states_in(log.state):
        if problem.population.group[state] == problem.population.group[now.state]:
            _warn_of_strays(problem, state, log.choice[log.state == state])
    age = np.where(log.month < 0, 0, now.month - log.month) * problem.horizon.periods_per_year / 12
    return events_of(log.client, len(log.clients), log.state, -age, np.ones(len(age), bool), answers)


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
