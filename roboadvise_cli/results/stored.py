"""This module reads a results folder back, also after a spreadsheet has saved it again.

It runs no user's code.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

from roboadvise_cli.advisors.own.code import is_own
from roboadvise_cli.advisors.registry import BUILT_IN
from roboadvise_cli.config.schema import Config, Settings
from roboadvise_cli.config.section import dotted_keys
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.reading.cells import Row, cell, filled_width, plain
from roboadvise_cli.reading.dates import month_text, readings
from roboadvise_cli.reading.headings import is_total
from roboadvise_cli.reading.numbers import Number, decimal_mark, is_missing, is_number, read_number
from roboadvise_cli.reading.sheets import Sheet, open_sheet
from roboadvise_cli.results.folder import read_manifest
from roboadvise_cli.runs.loading import load_config
from roboadvise_cli.runs.tables import is_swept
from roboadvise_cli.support.errors import InputError, listed, quoted, warn, without_warnings
from roboadvise_cli.support.tabular import Table, unguarded
from roboadvise_cli.support.text import IfUnclear

# For each table: the columns that it must have, and those that count as empty if they are gone.
COLUMNS = {
    "yearly": (
        "model year mean",
        "std_error ci_low ci_high exact regret regret_std_error regret_exact partial",
    ),
    "summary": (
        "model total regret",
        "total_std_error total_exact regret_std_error regret_exact asks asks_exact",
    ),
    "by_period": ("model period cumulative_regret", "cumulative_regret_std_error cumulative_regret_exact"),
    "by_investor": ("model quantile regret", "mean_above"),
    "by_theta": ("model theta regret", "share regret_std_error"),
    "by_trial": ("model trial total regret", "asks"),
    "backtest": (
        "model reward",
        "reward_std_error regret regret_std_error asks annual_return volatility max_drawdown final_wealth",
    ),
    "months": ("model month market_return weight wealth", "state state_probability risk_free asked"),
    "benchmarks": ("model benchmark final_wealth", "annual_return volatility max_drawdown sharpe turnover"),
}
# Columns that only some folders have, so their absence is no fault.
_ADDED = (
    *("trials", "regret_bp_per_year", "ask_cost"),
    *("sharpe", "turnover", "distance", "constant_mix_wealth", "buy_and_hold_wealth"),
)
_WHOLE = ("year", "period", "trials", "trial")
_TEXT = ("state", "benchmark", LABEL, "market.start", "models")
_TRUE = ("true", "1", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "sant", "prawda", "истина")


class Stored(NamedTuple):
    name: str
    config: Config | None
    manifest: dict[str, Any]
    tables: dict[str, Table]  # by the stems of their files


def find_folders(folder: Path, may_be_empty: bool = False) -> list[Path]:
    """Return a folder of results; or if it is not one itself, those directly inside it."""
    if not folder.is_dir():
        what = (
            "this is a file; give the folder that holds it"
            if folder.exists()
            else "no such folder; run an experiment first"
        )
        raise InputError(f"{folder}: {what}")
    found = [folder] if _holds_results(folder) else list(filter(_holds_results, sorted(folder.iterdir())))
    if not found and not may_be_empty:
        raise InputError(f"{folder}: no results here; give a folder that `roboadvise run` wrote")
    return found


def read_stored(folder: Path) -> Stored:
    manifest, config = read_manifest(folder), _read_config(folder / "config.yaml")
    needed = ("backtest", "months") if table_file(folder, "backtest").exists() else ("yearly", "summary")
    optional = (
        ("benchmarks",) if "backtest" in needed else ("by_period", "by_investor", "by_theta", "by_trial")
    )
    present = [*needed, *(name for name in optional if table_file(folder, name).exists())]
    tables = {name: read_table(folder, name) for name in present}
    for name, table in tables.items():
        if set(filter(is_swept, table)) != set(filter(is_swept, tables.get("summary", table))):
            raise InputError(
                f"{table_file(folder, name)}: its swept keys are not those of summary.csv; "
                "run the config again"
            )
    return Stored(folder.resolve().name, config, manifest, tables)


def _holds_results(folder: Path) -> bool:
    if not folder.is_dir() or folder.name.startswith("."):
        return False
    return any(table_file(folder, name).exists() for name in COLUMNS) or bool(read_manifest(folder))


def _read_config(path: Path) -> Config | None:
    if not path.exists():
        return None
    try:
        with without_warnings():  # they were given when it ran
            return load_config(path)
    except InputError as error:
        warn(f"{error}; going by the tables alone")
        return None


def read_table(folder: Path, name: str) -> Table:
    needed, optional = (columns.split() for columns in COLUMNS[name])
    sheet = open_sheet(table_file(folder, name), _is_heading, IfUnclear.REFUSE)
    heading, rows = _body(sheet, needed)
    spellings = {plain(key): key for key in (*dotted_keys(Settings), LABEL, *needed, *optional, *_ADDED)}
    names = [spellings.get(plain(text), text) for text in heading]
    columns = {
        key: index
        for index, key in enumerate(names)
        if key in (*needed, *optional, *_ADDED) or is_swept(key) or key.startswith("holding_")
    }
    figures = (cell(cells, index) for _, cells in rows[:500] for index in columns.values())
    mark = decimal_mark(figures) or "."
    table = {key: _column(sheet, rows, key, index, mark) for key, index in columns.items()}
    if gone := [key for key in optional if key not in table]:
        warn(f"{sheet.name}: has no column {listed(gone)}, so that is left out")
        table |= {key: [False if key == "partial" else math.nan] * len(rows) for key in gone}
    if all(math.isnan(value) for value in table[needed[-1]]):
        raise InputError(f"{sheet.name}: the column {needed[-1]} is empty; run the config again")
    return _in_time_order(table)


def _is_heading(cells: list[str]) -> bool:
    return "model" in map(plain, cells)


def table_file(folder: Path, name: str) -> Path:
    path = folder / f"{name}.csv"
    return (
        path
        if path.exists()
        else next((other for other in folder.iterdir() if other.name.lower() == path.name), path)
    )


def _body(sheet: Sheet, needed: list[str]) -> tuple[list[str], list[Row]]:
    rows = list(sheet.rows)
    start = next((index for index, (_, cells) in enumerate(rows) if _is_heading(cells)), 0)
    line, heading = rows[start] if rows else (1, [])
    names = [plain(text) for text in heading]
    if missing := [name for name in needed if plain(name) not in names]:
        raise sheet.error(line, f"no column named {listed(missing)}; restore it, or run the config again")
    model = names.index("model")
    body = []
    for line, cells in rows[start + 1 :]:
        if filled_width(cells) > len(heading):
            raise sheet.error(line, "more cells than headings; put a value with a comma in quotes")
        name = cell(cells, model)
        if name in BUILT_IN or is_own(name) or (name and not is_total(name) and any(map(is_number, cells))):
            body.append((line, cells))
        elif cells != heading:
            warn(f"{sheet.name}, line {line}: not a row of results, so it is left out")
    if not body:
        raise InputError(f"{sheet.name}: has headings but no results under them; run the config again")
    return heading, body


def _column(sheet: Sheet, rows: list[Row], key: str, index: int, mark: str) -> list[Any]:
    texts = [cell(cells, index) for _, cells in rows]
    if key == "model":
        built_in = {plain(name): name for name in BUILT_IN}
        names = {text: built_in.get(plain(text), unguarded(text)) for text in set(texts)}
        return [names[text] for text in texts]
    if key in _TEXT:
        return [unguarded(text) for text in texts]
    if key == "partial":
        return [text.lower() in _TRUE for text in texts]
    if key == "month":
        dates = [next(iter(readings(text).values()), None) for text in texts]
        values: list[Any] = [date and month_text(date.month) for date in dates]
    else:
        read = {text: read_number(text, mark) or read_number(text, ".") for text in set(texts)}
        if is_swept(key):
            return [_swept_value(text, read[text]) for text in texts]
        may_be_empty = key not in _WHOLE
        values = [
            number.fraction
            if (number := read[text])
            else math.nan
            if may_be_empty and is_missing(text)
            else None
            for text in texts
        ]
    if None in values:
        row = values.index(None)
        raise sheet.error(
            rows[row][0], f"{quoted(texts[row])} cannot be read as a {key}; mend it, or run the config again"
        )
    return [int(value) for value in values] if key in _WHOLE else values


def _swept_value(text: str, number: Number | None) -> Any:
    if number is None:
        return unguarded(text) or None
    # A seed may outgrow a float.
    return int(text) if text.isdigit() and number.value > 1e15 else number.fraction


def _in_time_order(table: Table) -> Table:
    """Return the table with each curve's rows together and oldest first, however they were sorted."""
    if not (
        clock := next((key for key in ("year", "period", "month", "quantile", "theta") if key in table), None)
    ):
        return table
    curves = list(zip(*(table[key] for key in table if is_swept(key) or key == "model"), strict=True))
    rank = {curve: number for number, curve in enumerate(dict.fromkeys(curves))}
    order = sorted(range(len(curves)), key=lambda row: (rank[curves[row]], table[clock][row]))
    return {key: [values[row] for row in order] for key, values in table.items()}
