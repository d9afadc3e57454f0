"""Reading a log or a market file for a config."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from roboadvise_cli.config.quoting import per_period
from roboadvise_cli.config.schema import Config
from roboadvise_cli.reading.choice_log import ChoiceLog
from roboadvise_cli.reading.choices import LogOptions, read_choices
from roboadvise_cli.reading.hints import Hints
from roboadvise_cli.reading.log_checks import warn_of_overfull_holdings
from roboadvise_cli.reading.series import Series, read_series
from roboadvise_cli.reading.sheets import TableSource, path_of
from roboadvise_cli.studies.client_log import in_time_order
from roboadvise_cli.studies.states import states_of
from roboadvise_cli.support.errors import InputError

log = logging.getLogger(__name__)


class Clients(NamedTuple):
    log: ChoiceLog  # in time order
    series: Series | None


def read_clients(
    config: Config,
    choices: TableSource,
    market: TableSource | None,
    column: str | None,
    dates_matter: bool,
    options: LogOptions,
) -> Clients:
    """With a `market`, each choice gets the state of its month, whatever the log says."""
    states = config.market.names if market is None else None
    assets = (config.market.assets or []) if config.portfolios.frontier else []
    found = read_choices(choices, states, tuple(config.portfolios.catalogue or ()), assets, **options)
    log.info(found.understood)
    if config.portfolios.frontier and found.choice.ndim > 1:
        warn_of_overfull_holdings(found, max(config.portfolios.frontier.invested.max, 1))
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
    return Clients(found, series)


def _read_market(config: Config, market: TableSource, column: str | None) -> Series:
    """The first asset, by which the states are told."""
    first_asset = config.market.assets[0] if config.market.assets else None
    hints = hints_for(config, market, Hints(column or first_asset))
    try:
        series = read_series(market, hints)
    except InputError as error:
        if " --" not in str(error).replace(" --column", ""):
            raise
        mend = "For --market, give such a flag to calibrate; its config remembers how the file is read."
        raise InputError(f"{error}\n{mend}") from None
    log.info(series.understood)
    return series


def hints_for(config: Config, prices: TableSource, given: Hints) -> Hints:
    """The file that the config was calibrated on is read as it was then, unless `given` says otherwise."""
    fitted, path = config.calibration, path_of(prices) or Path()
    if fitted is None or path.name != fitted.file:
        return given
    return replace(
        given, **{flag: value for flag, value in fitted.reading.items() if getattr(given, flag) is None}
    )
