"""Reading a results folder back, also after a spreadsheet has saved its tables again. Runs no advisor's code."""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from roboadvise_cli.config.load import load_config
from roboadvise_cli.config.schema import BUILT_IN_MODELS, Config
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.data.dates import month_text, readings
from roboadvise_cli.data.numbers import decimal_mark, is_missing, is_number, read_number
from roboadvise_cli.data.sheets import Row, Sheet, cell, filled_width, open_sheet
from roboadvise_cli.errors import InputError, InputWarning, listed, quoted, warn
from roboadvise_cli.runs.folder import read_manifest
from roboadvise_cli.runs.tables import Tables, is_swept
from roboadvise_cli.tabular import Table, unguarded

# For each table: the columns that it must have, and those that count as empty if they are gone.
_COLUMNS = {
    "yearly": (
        "model year mean",
        "std_error ci_low ci_high exact regret regret_std_error regret_exact partial",
    ),
    "summary": (
        "model total regret",
        "total_std_error total_exact regret_std_error regret_exact asks asks_exact",
    ),
    "by_period": ("model period cumulative_regret", "cumulative_regret_std_error cumulative_regret_exact"),
    "backtest": (
        "model reward",
        "reward_std_error regret regret_std_error asks annual_return volatility max_drawdown final_wealth",
    ),
    "months": ("model month market_return weight wealth", "state state_probability risk_free asked"),
}
_TEXT = ("model", "state", LABEL, "market.start", "models")
_OWN_ADVISOR = re.compile(r"[\w.]+:\w+")
_TRUE = ("true", "1", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "sant", "prawda", "истина")


@dataclass(frozen=True)
class Stored:
    folder: Path
    manifest: dict[str, Any]
    config: Config | None
    tables: Tables  # empty for a backtest
    backtest: Table  # this and the next are empty for an experiment
    months: Table

    @property
    def name(self) -> str:
        return self.folder.resolve().name


def find_folders(given: list[Path]) -> list[Path]:
    """Each folder of results, and those directly inside a folder that is not one itself."""
    found = []
    for folder in given or [Path("results")]:
        if not folder.is_dir():
            what = (
                "this is a file; give the folder that holds it"
                if folder.exists()
                else "no such folder; run an experiment first"
            )
            raise InputError(f"{folder}: {what}")
        inside = (
            [folder]
            if _holds_results(folder)
            else [path for path in sorted(folder.iterdir()) if _holds_results(path)]
        )
        if not inside:
            raise InputError(f"{folder}: no results here; give a folder that `roboadvise run` wrote")
        found += inside
    return list(dict.fromkeys(found))


def read_stored(folder: Path) -> Stored:
    manifest, config = read_manifest(folder), _read_config(folder / "config.yaml")
    if _file(folder, "backtest").exists():
        return Stored(
            folder, manifest, config, Tables(), read_table(folder, "backtest"), read_table(folder, "months")
        )
    by_period = read_table(folder, "by_period") if _file(folder, "by_period").exists() else {}
    tables = Tables(read_table(folder, "yearly"), read_table(folder, "summary"), by_period)
    for name, table in vars(tables).items():
        if table and set(filter(is_swept, table)) != set(tables.swept_keys):
            raise InputError(
                f"{_file(folder, name)}: its swept keys are not those of summary.csv; run the config again"
            )
    return Stored(folder, manifest, config, tables, {}, {})


def read_table(folder: Path, name: str) -> Table:
    needed, optional = (columns.split() for columns in _COLUMNS[name])
    sheet = open_sheet(_file(folder, name), lambda cells: "model" in map(str.lower, cells))
    heading, rows = _body(sheet, needed)
    known = {column.lower(): column for column in (*needed, *optional)}
    columns = {
        known.get(text.lower(), text): index
        for index, text in enumerate(heading)
        if text.lower() in known or is_swept(text)
    }
    mark = (
        decimal_mark(
            cell(cells, index) for _, cells in rows[:500] for key, index in columns.items() if key in known
        )
        or "."
    )
    table = {key: _column(sheet, rows, key, index, mark) for key, index in columns.items()}
    table |= {
        key: [False if key == "partial" else math.nan] * len(rows) for key in optional if key not in table
    }
    if all(math.isnan(value) for value in table[needed[-1]]):
        raise InputError(f"{sheet.path}: the column {needed[-1]} is empty; run the config again")
    return _in_time_order(table)


def _holds_results(folder: Path) -> bool:
    if not folder.is_dir() or folder.name.startswith("."):
        return False
    return any(_file(folder, name).exists() for name in _COLUMNS) or bool(read_manifest(folder))


def _file(folder: Path, name: str) -> Path:
    path = folder / f"{name}.csv"
    return (
        path
        if path.exists()
        else next((other for other in folder.iterdir() if other.name.lower() == path.name), path)
    )


def _read_config(path: Path) -> Config | None:
    if not path.exists():
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # they were given when it ran
            return load_config(path)
    except InputError as error:
        warn(f"{error}; going by the tables alone")
        return None


def _body(sheet: Sheet, needed: list[str]) -> tuple[list[str], list[Row]]:
    rows = list(sheet.rows)
    start = next((index for index, (_, cells) in enumerate(rows) if "model" in map(str.lower, cells)), 0)
    line, heading = rows[start] if rows else (1, [])
    names = [text.lower() for text in heading]
    if missing := [name for name in needed if name not in names]:
        raise sheet.error(line, f"no column named {listed(missing)}; restore it, or run the config again")
    model = names.index("model")
    body = []
    for line, cells in rows[start + 1 :]:
        if filled_width(cells) > len(heading):
            raise sheet.error(line, "more cells than headings; put a value with a comma in quotes")
        name = cell(cells, model)
        if (
            name in BUILT_IN_MODELS
            or _OWN_ADVISOR.fullmatch(name)
            or (name.lower() not in ("", "total") and any(map(is_number, cells)))
        ):
            body.append((line, cells))
        elif cells != heading:
            warn(f"{sheet.path}, line {line}: not a row of results, so it is left out")
    if not body:
        raise InputError(f"{sheet.path}: has headings but no results under them; run the config again")
    return heading, body


def _column(sheet: Sheet, rows: list[Row], key: str, index: int, mark: str) -> list[Any]:
    texts = [cell(cells, index) for _, cells in rows]
    if key in _TEXT:
        return [unguarded(text) for text in texts]
    if key == "partial":
        return [text.lower() in _TRUE for text in texts]
    if key == "month":
        dates = [next(iter(readings(text).values()), None) for text in texts]
        values: list[Any] = [date and month_text(date.month) for date in dates]
    else:
        read = {text: read_number(text, mark) for text in set(texts)}
        if is_swept(key):
            return [number.fraction if (number := read[text]) else unguarded(text) or None for text in texts]
        may_be_empty = key not in ("year", "period")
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
    return [int(value) for value in values] if key in ("year", "period") else values


def _in_time_order(table: Table) -> Table:
    """Rows may have been sorted by any column. Each curve's are put back together, oldest first."""
    if not (clock := next((key for key in ("year", "period", "month") if key in table), None)):
        return table
    curves = list(zip(*(table[key] for key in table if is_swept(key) or key == "model"), strict=True))
    rank = {curve: number for number, curve in enumerate(dict.fromkeys(curves))}
    order = sorted(range(len(curves)), key=lambda row: (rank[curves[row]], table[clock][row]))
    return {key: [values[row] for row in order] for key, values in table.items()}
