"""What to do for each client now, by the rules that the simulation plays."""

from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Advisor, Informed
from roboadvise_cli.advisors.history import Decisions, Histories, decisions_after, first_reason
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.reading.choices import ChoiceLog
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.studies.client_log import read_as_levels, risks_of, starts_of
from roboadvise_cli.support.arrays import Flags, Floats, Ints, Texts
from roboadvise_cli.support.errors import warn
from roboadvise_cli.support.tabular import Table

_MANY_STRAYS = 0.1


class Moment(NamedTuple):
    state: int
    month: int
    period: int  # of the horizon


def advise(advisor: Advisor, log: ChoiceLog, now: Moment, tolerance: float) -> Table:
    """A row for each client, whether or not she has answered in this state. The log is in time order."""
    problem, portfolios = advisor.problem, advisor.portfolios
    feasible = problem.feasible
    histories = _histories(advisor.believed if isinstance(advisor, Informed) else problem, log, now)
    found = decisions_after(advisor.policy(1, len(log.state)), histories, now.state, now.period)
    why = advisor.explain(histories, now.state, found)
    doubt = _doubts(
        log, risks_of(log, feasible), now.state, portfolios.risk[now.state, found.held], tolerance
    )
    ask = found.wait == 0
    review = ~ask & (doubt != "")
    nothing, held = ask | review, (now.state, found.held)
    names = np.array(feasible.names, dtype=object)
    return {
        "client": log.clients,
        "state": [problem.chain.names[now.state]] * len(ask),
        "answers": np.bincount(log.client[log.state == now.state], minlength=len(ask)).tolist(),
        "theta": _unless(np.isnan(why.theta), why.theta),
        "action": first_reason({"ask": ask, "review": review}, "invest").tolist(),
        "weight": [None] * len(ask) if feasible.names else _unless(nothing, portfolios.risk[held]),
        **({"portfolio": _unless(nothing, names[portfolios.portfolio[held]])} if feasible.names else {}),
        **{name: _unless(np.isnan(values), values) for name, values in why.columns.items()},
        "reason": np.where(review, doubt, why.reason).tolist(),
        **_dates(problem, log, histories, found, now),
        **{
            f"holding_{asset}": _unless(nothing, portfolios.holdings[now.state, found.held, place])
            for place, asset in enumerate(feasible.market.assets or ())
        },
    }


def _histories(problem: Problem, log: ChoiceLog, now: Moment) -> Histories:
    levels = read_as_levels(log, problem.feasible, problem.offer)
    answers = np.zeros_like(log.state)
    for state in np.unique(log.state).tolist():
        here = log.state == state
        answers[here] = problem.offer.levels[state].answers[levels[here]]
        if problem.population.group[state] == problem.population.group[now.state]:
            _warn_of_strays(problem, state, log.choice[here])
    age = np.where(log.month < 0, 0, now.month - log.month) * problem.horizon.periods_per_year / 12
    return Histories(starts_of(log.client, len(log.clients)), log.client, log.state, answers, age)


def _warn_of_strays(problem: Problem, state: int, chosen: Floats) -> None:
    feasible, levels = problem.feasible, problem.offer.levels[state]
    portfolios = problem.offer.portfolio[state, levels.answers]
    # Mistakes in the weight are expected to overshoot the ends a little.
    margin = 0.005 if problem.mistakes[state].window else 0.1
    if feasible.names:
        strays = ~np.isin(chosen, portfolios)
    else:
        strays = (chosen < levels.risk[0] - margin) | (chosen > levels.risk[-1] + margin)
    if strays.any():
        least, most = (problem.offer.label(state, levels.answers[end]) for end in (0, -1))
        mend = ". The config does not describe these clients: learn one that does with `roboadvise fit`"
        warn(
            f"{strays.sum():,} of {len(chosen):,} choices in {problem.chain.names[state]} are ones that "
            f"she could not make (she chooses from {least} to {most}); "
            "each is read as the nearest that she could" + (mend if strays.mean() >= _MANY_STRAYS else "")
        )


def _doubts(log: ChoiceLog, risks: Floats, state: int, advised: Floats, tolerance: float) -> Texts:
    """For each client, why this portfolio is too far from her answers to act on. Empty if it is not."""
    here = log.state == state
    riskiest, most, least = (np.full(len(advised), start) for start in (-np.inf, -np.inf, np.inf))
    np.maximum.at(riskiest, log.client, risks)
    np.maximum.at(most, log.client[here], risks[here])
    np.minimum.at(least, log.client[here], risks[here])
    answered, margin = np.isfinite(most), tolerance + 1e-9
    doubts = {
        "she has never answered": np.isinf(riskiest),
        "the model's portfolio is far riskier than any she chose in this state": answered
        & (advised > most + margin),
        "the model's portfolio is far safer than any she chose in this state": answered
        & (advised < least - margin),
        "the model's portfolio is far riskier than any she ever chose": advised > riskiest + margin,
    }
    return first_reason(doubts, "")


def _dates(problem: Problem, log: ChoiceLog, histories: Histories, found: Decisions, now: Moment) -> Table:
    """Her latest answer, in whichever state, and when she is next due."""
    last, names = histories.latest(log.choice, -1.0), problem.feasible.names
    due = now.month + np.floor(found.wait * 12 / problem.horizon.periods_per_year + 1e-9)
    return {
        "last_answer": _unless(last < 0, np.array(names, dtype=object)[last.astype(int)] if names else last),
        "last_ask": _months(histories.latest(log.month, -1)),
        "next_ask": _months(np.where(np.isfinite(due), due, -1).astype(int)),
    }


def _months(months: Ints) -> list[Any]:
    distinct, places = np.unique(months, return_inverse=True)
    texts = [month_text(month) if month >= 0 else None for month in distinct]
    return list(np.array(texts, dtype=object)[places])


def _unless(empty: Flags, values: Any) -> list[Any]:
    cells = values.astype(object)
    cells[empty] = None
    return list(cells)
