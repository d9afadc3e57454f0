"""Read a log, the accounts or a market file for a config."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from roboadvise_cli.config.quoting import per_period
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.events import NO_ANSWER, Events, events_of
from roboadvise_cli.model.feasible import Catalogue, EfficientFrontier, FeasibleSet
from roboadvise_cli.model.portfolios import PortfolioTable
from roboadvise_cli.reading.accounts import Accounts, read_accounts
from roboadvise_cli.reading.cells import value_text
from roboadvise_cli.reading.choice_log import ChoiceLog, check_holdings
from roboadvise_cli.reading.choices import LogOptions, read_choices
from roboadvise_cli.reading.hints import Hints
from roboadvise_cli.reading.money import read_money
from roboadvise_cli.reading.money_units import are_one_currency, currencies_in
from roboadvise_cli.reading.series import Series, read_series
from roboadvise_cli.reading.sheets import TableSource, path_of
from roboadvise_cli.reading.where import check_conditions
from roboadvise_cli.studies.matching import narrowed
from roboadvise_cli.studies.states import states_of
from roboadvise_cli.support import limits
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.doubts import Check, doubt, mended
from roboadvise_cli.support.errors import (
    InputError,
    MissingColumnError,
    SettingError,
    UnclearTableError,
    listed,
    quoted,
    raise_together,
)

log = logging.getLogger(__name__)


class Clients(NamedTuple):
    log: ChoiceLog  # in time order
    series: Series | None
    reading: LogOptions  # as given, or as the config remembers


def read_clients(
    config: Config,
    choices: TableSource,
    market: "TableSource | None",
    column: str | None,
    dates_matter: bool,
    options: LogOptions,
) -> Clients:
    """Return the log in time order.

    With a `market`, each choice gets the state of its month, whatever the log says.
    """
    check_market_is_known(config)
    states = config.market.names if market is None else None
    assets = (config.market.assets or []) if config.portfolios.frontier else []
    read = partial(read_choices, choices, states, tuple(config.portfolios.catalogue or ()), assets)
    remembered, same_file = _remembered(config, choices, options)
    try:
        found = read(**remembered)
    except MissingColumnError:
        if remembered == options or same_file:
            raise
        found, remembered = read(**options), options  # it has another layout
    log.info(found.description)
    if config.portfolios.frontier and found.choice.ndim > 1:
        check_holdings(found, max(config.portfolios.frontier.invested.max, 1))
    found = in_time_order(found, dates_matter or market is not None)
    series = None
    with config.source.locating():
        if market is not None:
            if found.month.min() < 0:
                raise InputError(
                    f"{found.name}: --market goes by each choice's date, and the dates are empty"
                )
            series = _read_market(config, market, column)
            found = replace(found, state=states_of(found.month, per_period(config).market, series))
    return Clients(found, series, remembered)


def check_market_is_known(config: Config) -> None:
    """Refuse the keys of an experiment in which the truth is known to differ from what is assumed."""
    given = {
        "advisor.assumed_market": config.advisor.assumed_market,
        "investor.assumed_market": config.investor.assumed_market,
        "advisor.sees": config.advisor.sees != "state",
        "simulation.cohort": config.simulation.cohort,
    }
    text = (
        "is for simulations. With a real log, market is what you assume, "
        "and --market infers the states; remove it"
    )
    with config.source.locating():
        raise_together(SettingError(key, text) for key, value in given.items() if value)


def _remembered(config: Config, choices: TableSource, given: LogOptions) -> tuple[LogOptions, bool]:
    """Return the flags with which to read the log, and whether it is the one that was fitted.

    The flags that `fit` was given serve its own log, and any other with the columns that they name.
    """
    if config.log is None:
        return given, False
    flags, same_file = config.log.reading, (path_of(choices) or Path()).name == config.log.file
    if not same_file:
        names_columns = flags.keys() & {"client", "when", "answer", "source"}
        flags = {
            name: value
            for name, value in flags.items()
            if names_columns and name not in ("sheet", "encoding")
        }
    return cast(LogOptions, flags | {name: value for name, value in given.items() if value}), same_file


class Book(NamedTuple):
    accounts: Accounts
    cost: float  # of one request
    currency: tuple[str, ...]  # what the accounts and the cost call it, if anything


def read_book(
    config: Config,
    accounts: "TableSource | None",
    cost: float | str | None,
    clients: Clients,
    month: int | None = None,
    held: str | None = None,
) -> Book | None:
    """Return the accounts as of this month, if there are any. It applies `--where` to both tables."""
    reading = clients.reading
    if accounts is None:
        check_conditions(reading.get("where"), clients.log.filtered)
        if cost is not None:
            raise InputError("--cost is in money, so it needs --accounts; without them, set investor.kappa")
        if held is not None:
            raise InputError("--held names a column of the accounts, so it needs --accounts")
        return None
    typed = cost.strip() if isinstance(cost, str) else value_text(cost)
    given = None if cost is None else read_money(typed)
    if isinstance(given, str):
        raise InputError(
            f"--cost: expected a sum of money from 0 to {limits.MONEY:,.0f}, such as 30, found {quoted(cost)}"
        )
    client = reading.get("client") or (config.log and config.log.reading.get("client"))
    options = cast(LogOptions, {**reading, "client": str(client or "")})
    found = read_accounts(accounts, tuple(config.portfolios.catalogue or ()), month, held, **options)
    check_conditions(reading.get("where"), clients.log.filtered, found.filtered)
    currency = (*found.currency, *currencies_in([typed]))
    if not are_one_currency(currency):
        raise InputError(
            f"--cost {typed} is not in the currency of the balances, {listed(found.currency)}; convert it"
        )
    origin = "" if given is not None else ", which is κ times the mean balance; give --cost for your own"
    cost = config.investor.kappa * float(found.balance.mean()) if given is None else given
    log.info("%s A request costs %s%s.", found.description, f"{cost:,.2f}", origin)
    return Book(narrowed(found, clients.log), cost, currency)


def _read_market(config: Config, market: TableSource, column: str | None) -> Series:
    """Return the series of the first asset, by which the states are told."""
    first_asset = config.market.assets[0] if config.market.assets else None
    hints = hints_for(config, market, Hints(first_asset if column is None else str(column)))
    try:
        series = read_series(market, hints, mean_safe_rate(config))
    except UnclearTableError as error:
        remedy = "For --market, give such a flag to calibrate; its config remembers how the file is read."
        raise InputError(f"{error}\n{remedy}") from None
    log.info(series.description)
    return series


def mean_safe_rate(config: Config) -> float:
    market = per_period(config).market
    return float(np.mean(per_state(market.risk_free, market.names)))


def hints_for(config: Config, prices: TableSource, given: Hints) -> Hints:
    """Return the flags with which to read a file of prices.

    The file that the config was calibrated on is read as it was then, unless `given` says otherwise.
    """
    fitted, path = config.calibration, path_of(prices) or Path()
    if fitted is None or path.name != fitted.file:
        return given
    return replace(
        given, **{flag: value for flag, value in fitted.reading.items() if getattr(given, flag) is None}
    )


def in_time_order(log: ChoiceLog, dates_matter: bool) -> ChoiceLog:
    """Return the log by client, oldest row first.

    A row with no date takes that of her row above it, or else her earliest.
    """
    if log.unclear_dates and dates_matter:
        raise InputError(f"{log.name}: {log.unclear_dates}")
    if log.unclear_dates:
        mended(
            f"Her answers in {log.name} have one order whether "
            "the day or the month is first, which is enough."
        )
    if (log.month >= 0).any() and (log.month < 0).any():
        log = log.rows(np.argsort(log.client, kind="stable"))
        dated = log.month >= 0
        text = f"{(~dated).sum():,} choice(s) have no date, and would take that of her row above"
        doubt(
            Check.DATES,
            f"{log.name}, line {listed(np.sort(log.line[~dated])[:100], 5)}: {text}; fill in the dates",
        )
        above = np.maximum.accumulate(np.where(dated, np.arange(len(dated)), 0))
        earliest = np.full(len(log.clients), log.month.max())
        np.minimum.at(earliest, log.client[dated], log.month[dated])
        hers = dated[above] & (log.client[above] == log.client)
        month = np.where(hers, log.month[above], earliest[log.client])
        instant = np.where(hers, log.instant[above], log.instant.min())
        log = replace(log, month=month, instant=instant)
    steps = np.diff(log.client)
    if not ((steps > 0) | (steps == 0) & (np.diff(log.instant) >= 0)).all():
        log = log.rows(np.lexsort((log.instant, log.client)))
    if log.unclear_dates:
        return replace(log, month=np.full_like(log.month, -1))
    # Offsets from UTC can put her later answer into the month before.
    offset = log.client << 20
    return replace(log, month=np.maximum.accumulate(log.month + offset) - offset)


def states_in(state: Ints) -> list[int]:
    return list(np.flatnonzero(np.bincount(state)).tolist())


def risks_of(log: ChoiceLog, feasible: FeasibleSet) -> Floats:
    """Return each choice on the scale of 0 to 1."""
    if not isinstance(feasible, Catalogue):
        return log.choice
    risks = np.array([feasible.risks(state) for state in range(len(feasible.market.states))])
    return np.where(log.answered, risks[log.state, np.nan_to_num(log.choice).astype(int)], np.nan)


def with_holdings_as_risk(log: ChoiceLog, feasible: FeasibleSet) -> ChoiceLog:
    """Return the log with each row of holdings as one weight.

    Holdings need not lie on the frontier, so each row is read by its volatility.
    """
    if log.choice.ndim == 1 or not isinstance(feasible, EfficientFrontier):
        return log
    risks = np.empty(len(log.choice))
    for state in states_in(log.state):
        risks[log.state == state] = feasible.risks_of(state, log.choice[log.state == state])
    return replace(log, choice=risks)


def events_in(log: ChoiceLog, feasible: FeasibleSet, offer: PortfolioTable, period: Floats) -> Events:
    """Return the events of a log that holds only contacts."""
    return events_of(
        log.client, len(log.clients), log.state, period, log.asked, _answers(log, feasible, offer)
    )


def _answers(log: ChoiceLog, feasible: FeasibleSet, choices: PortfolioTable) -> Ints:
    """Return for each choice the nearest column of the offer: by weight, or in a catalogue by dispersion."""
    found = np.full(len(log.choice), NO_ANSWER)
    for state in states_in(log.state):
        here, levels = (log.state == state) & log.answered, choices.levels[state]
        offered, given = levels.risk, log.choice[here]
        if isinstance(feasible, Catalogue):
            offered = choices.dispersion[state, levels.answers]
            given = feasible.moments(state)[1][given.astype(int)]
        # Half-way, the safer portfolio is taken: that of the larger θ.
        found[here] = levels.answers[
            np.searchsorted((offered[:-1] + offered[1:]) / 2 + 1e-12 * offered[-1], given)
        ]
    return found
