"""A log as the model sees it: each client's answers in order of time, and how risky each was."""

from dataclasses import replace

import numpy as np

from roboadvise_cli.model.feasible import Catalogue, EfficientFrontier, FeasibleSet
from roboadvise_cli.model.portfolios import PortfolioTable
from roboadvise_cli.reading.choice_log import ChoiceLog
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.errors import InputError, warn


def in_time_order(log: ChoiceLog, dates_matter: bool) -> ChoiceLog:
    """By client, oldest first. A row with no date takes that of her row above it, or else her earliest."""
    if log.unclear_dates and dates_matter:
        raise InputError(f"{log.name}: {log.unclear_dates}")
    if log.unclear_dates:
        warn(f"{log.name}: {log.unclear_dates}. The advice does not depend on them")
    if (log.month >= 0).any() and (log.month < 0).any():
        log = log.rows(np.argsort(log.client, kind="stable"))
        dated = log.month >= 0
        if dates_matter:
            warn(f"{log.name}: {(~dated).sum():,} choices have no date, and take that of her row above")
        above = np.maximum.accumulate(np.where(dated, np.arange(len(dated)), 0))
        earliest = np.full(len(log.clients), log.month.max())
        np.minimum.at(earliest, log.client[dated], log.month[dated])
        hers = dated[above] & (log.client[above] == log.client)
        month = np.where(hers, log.month[above], earliest[log.client])
        second = np.where(hers, log.second[above], 0)
        log = replace(log, month=month, second=second)
    moments = log.moments
    return log if (np.diff(moments) >= 0).all() else log.rows(np.argsort(moments, kind="stable"))


def states_in(state: Ints) -> list[int]:
    return list(np.flatnonzero(np.bincount(state)).tolist())


def starts_of(client: Ints, clients: int) -> Ints:
    """For rows in order of client: client i has the rows `starts[i]:starts[i + 1]`."""
    return np.pad(np.cumsum(np.bincount(client, minlength=clients)), (1, 0))


def risks_of(log: ChoiceLog, feasible: FeasibleSet) -> Floats:
    """Each choice on the scale of 0 to 1."""
    if not isinstance(feasible, Catalogue):
        return log.choice
    risks = np.array([feasible.risks(state) for state in range(len(feasible.market.states))])
    return np.asarray(risks[log.state, log.choice.astype(int)])


def with_holdings_as_risk(log: ChoiceLog, feasible: FeasibleSet) -> ChoiceLog:
    """Holdings need not lie on the frontier, so each row is read by its volatility."""
    if log.choice.ndim == 1 or not isinstance(feasible, EfficientFrontier):
        return log
    risks = np.empty(len(log.choice))
    for state in states_in(log.state):
        risks[log.state == state] = feasible.risks_of(state, log.choice[log.state == state])
    return replace(log, choice=risks)


def read_as_levels(log: ChoiceLog, feasible: FeasibleSet, choices: PortfolioTable) -> Ints:
    """For each choice, the nearest of its state's `levels`: by weight, or in a catalogue by dispersion."""
    found = np.zeros(len(log.choice), dtype=np.int64)
    for state in states_in(log.state):
        here, levels = log.state == state, choices.levels[state]
        offered, given = levels.risk, log.choice[here]
        if isinstance(feasible, Catalogue):
            offered = choices.dispersion[state, levels.answers]
            given = feasible.moments(state)[1][given.astype(int)]
        # Half-way, the safer portfolio is taken: that of the larger θ.
        found[here] = np.searchsorted((offered[:-1] + offered[1:]) / 2 + 1e-12 * offered[-1], given)
    return found
