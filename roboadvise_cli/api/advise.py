"""`advise`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roboadvise_cli.advisors.registry import BUILT_IN
from roboadvise_cli.api.result import Place
from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.problem import build_problem, warn_of_shared_choices
from roboadvise_cli.reading.choice_cells import find_name
from roboadvise_cli.reading.choices import read_choices
from roboadvise_cli.reading.sheets import TableSource, path_of
from roboadvise_cli.runs.loading import ConfigLike, one_point
from roboadvise_cli.studies import advice
from roboadvise_cli.support.errors import InputError, check_choice, listed, quoted, suggest, warn
from roboadvise_cli.support.files import check_output_file, write_keeping_old
from roboadvise_cli.support.tabular import Table, to_csv

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)


def advise(
    config: ConfigLike,
    choices: TableSource,
    *,
    state: str,
    advisor: str | None = None,
    period: int = 0,
    skip_bad_rows: bool = False,
    units: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    out: Place | None = None,
) -> "pd.DataFrame":
    """From a log of clients' choices: each one's θ, and whether to ask her or what to hold.

    With `out`, the table is also written there as CSV.
    """
    import pandas as pd

    options = {"units": units, "encoding": encoding, "sheet_name": sheet, "skip_bad_rows": skip_bad_rows}
    return pd.DataFrame(advice_table(one_point(config), choices, state, advisor, period, out, **options))


def advice_table(
    config: Config,
    choices: TableSource,
    state: str,
    advisor: str | None,
    period: int,
    out: Place | None,
    **reading: Any,
) -> Table:
    problem, names = build_problem(config), config.market.names
    if (now := find_name(state, names)) is None:
        raise InputError(f"--state: {config.source} has no state {quoted(state)}; {suggest(state, names)}")
    if not 0 <= period < problem.horizon.periods:
        raise InputError(
            f"--period counts from 0, so it must be below the horizon of {problem.horizon.periods:,} periods"
        )
    if out is not None:
        if Path(out).suffix.lower() in (".xlsx", ".xls"):
            raise InputError(f"{out}: the advice is written as CSV; give a name that ends in .csv")
        check_output_file(Path(out), path_of(choices), config.source.path)
    rule = _rule(config, advisor)
    found = read_choices(choices, names, problem.shelf.names, **reading)
    log.info("%s Advising by %s.", found.understood, rule)
    warn_of_shared_choices(problem, config.source)
    table = advice.advise(problem, found, now, rule, period)
    if out is not None:
        write_keeping_old(Path(out), to_csv(table))
    return table


def _rule(config: Config, wanted: str | None) -> str:
    able = [name for name, advisor in BUILT_IN.items() if advisor.advise]
    check_choice("--advisor", wanted, able)
    named = [name for name in config.models if name in able]
    if wanted is None and len(named) != 1:
        count = "several" if named else "none"
        warn(f"the config's models name {count} of {listed(able)}; choose with --advisor")
    return wanted or (named or able)[0]
