"""Read a results folder back, also after a spreadsheet has saved it again. This runs no user's code."""

import itertools
import math
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from roboadvise_cli.advisors.own.code import is_own
from roboadvise_cli.advisors.registry import BUILT_IN
from roboadvise_cli.config.entries import models_of
from roboadvise_cli.config.load import read_config
from roboadvise_cli.config.schema import Config, Settings
from roboadvise_cli.config.section import dotted_keys
from roboadvise_cli.config.sweep import LABEL, sweep_points
from roboadvise_cli.reading.body import Body, body_of, rows_where, texts_of
from roboadvise_cli.reading.cells import SAMPLE_ROWS, plain
from roboadvise_cli.reading.dates import read_days
from roboadvise_cli.reading.headings import is_total
from roboadvise_cli.reading.numbers import decimal_mark, is_missing, is_number, read_number
from roboadvise_cli.reading.sheets import read_sheet
from roboadvise_cli.results.folder import read_manifest
from roboadvise_cli.results.upgrade import upgraded_config, upgraded_table
from roboadvise_cli.runs.loading import check_for_the_model
from roboadvise_cli.runs.tables import cells_of, is_swept, labels_column
from roboadvise_cli.support.csv_writer import unguarded
from roboadvise_cli.support.doubts import Check, accepting
from roboadvise_cli.support.errors import InputError, listed, note, quoted, without_notes

# For each table: the columns that it must have, and those that count as empty if they are gone.
COLUMNS = {
    "yearly": (
        "model year mean",
        "std_error ci_low ci_high exact regret regret_std_error regret_exact partial",
    ),
    "summary": (
        "model total regret",
        "total_std_error total_exact regret_std_error regret_exact regret_bp_per_year ask_cost "
        "asks asks_exact",
    ),
    "by_period": ("model period cumulative_regret", "cumulative_regret_std_error cumulative_regret_exact"),
    "by_investor": ("model quantile regret", "mean_above"),
    "by_theta": ("model theta regret", "share regret_std_error"),
    "by_trial": ("model trial total regret", "asks"),
    "by_place": ("model place regret", "regret_std_error"),
    "backtest": (
        "model reward",
        "reward_std_error regret regret_std_error regret_bp_per_year ask_cost asks distance "
        "annual_return volatility max_drawdown final_wealth sharpe turnover",
    ),
    "months": (
        "model month market_return weight wealth",
        "state state_probability risk_free asked distance constant_mix_wealth buy_and_hold_wealth",
    ),
    "benchmarks": ("model benchmark final_wealth", "annual_return volatility max_drawdown sharpe turnover"),
}
_WHOLE = ("year", "period", "trials", "trial", "place")
_TEXT = ("state", "benchmark", LABEL, "market.start", "models")
_CLOCKS = ("year", "period", "month", "quantile", "theta", "place")
_TRUE = ("true", "1", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "sant", "prawda", "истина")


class Stored(NamedTuple):
    name: str
    config: Config | None
    manifest: dict[str, Any]
    tables: dict[str, pd.DataFrame]  # by the stems of their files


def find_folders(folder: Path, may_be_empty: bool = False) -> list[Path]:
    """Return a folder of results; or if it is not one itself, those directly inside it."""
    if not folder.is_dir():
        what = (
            "this is a file; give the folder that holds it"
            if folder.exists()
            else "no such folder; run an experiment first"
        )
        raise InputError(f"{folder}: {what}")
    folders = [folder] if _holds_results(folder) else list(filter(_holds_results, sorted(folder.iterdir())))
    if not folders and not may_be_empty:
        raise InputError(f"{folder}: no results here; give a folder that `roboadvise run` wrote")
    return folders


def read_stored(folder: Path) -> Stored:
    manifest = read_manifest(folder)
    config = _folders_config(folder / "config.yaml")
    if table_file(folder, "backtest").exists():
        needed, optional = ["backtest", "months"], ["benchmarks"]
    else:
        needed, optional = (
            ["yearly", "summary"],
            ["by_period", "by_investor", "by_theta", "by_trial", "by_place"],
        )
    present = [*needed, *(name for name in optional if table_file(folder, name).exists())]
    labels = (
        {model.name for point in sweep_points(config) for model in models_of(point.settings)}
        if config
        else set()
    )
    tables = {name: read_table(folder, name, labels) for name in present}
    for name, table in tables.items():
        if set(filter(is_swept, table)) != set(filter(is_swept, tables.get("summary", table))):
            raise InputError(
                f"{table_file(folder, name)}: its swept keys are not those of summary.csv; "
                "run the config again"
            )
    return Stored(folder.resolve().name, config, manifest, tables)


def stored_config(source: Path | dict[str, Any]) -> Config:
    """Return a config that this release or an earlier one stored."""
    with without_notes(), accepting(Check):  # they were dealt with when it ran
        return read_config(source, {}, check_for_the_model, upgraded_config)


def read_table(folder: Path, name: str, labels: Collection[str] = ()) -> pd.DataFrame:
    """Return one table. `labels` are names of models that are to be taken just as they are."""
    needed, optional = (columns.split() for columns in COLUMNS[name])
    body, places = _body(table_file(folder, name), needed, [*optional, "trials"], labels)
    sample = (text for place in places.values() for text in body[place].categories[:500])
    mark = decimal_mark(sample) or "."
    table = upgraded_table(
        name, pd.DataFrame({key: _column(body, key, place, mark, labels) for key, place in places.items()})
    )
    if gone := [key for key in optional if key not in table]:
        note(f"{body.name}: has no column {listed(gone)}, so that is left out")
        table = table.assign(**{key: False if key == "partial" else math.nan for key in gone})
    if table[needed[-1]].isna().all():
        raise InputError(f"{body.name}: the column {needed[-1]} is empty; run the config again")
    return _in_time_order(table)


def table_file(folder: Path, name: str) -> Path:
    path = folder / f"{name}.csv"
    if path.exists():
        return path
    return next((other for other in folder.iterdir() if other.name.lower() == path.name), path)


def _holds_results(folder: Path) -> bool:
    if not folder.is_dir() or folder.name.startswith("."):
        return False
    return any(table_file(folder, name).exists() for name in COLUMNS) or bool(read_manifest(folder))


def _folders_config(path: Path) -> Config | None:
    if not path.exists():
        return None
    try:
        return stored_config(path)
    except InputError as error:
        note(f"{error}; going by the tables alone")
        return None


def _is_heading(cells: list[str]) -> bool:
    return "model" in map(plain, cells)


def _body(
    path: Path, needed: list[str], optional: list[str], labels: Collection[str]
) -> tuple[Body, dict[str, int]]:
    """Return the rows of results, and the place of each column that is ours."""
    sheet = read_sheet(path, _is_heading)
    top = list(itertools.islice(sheet.rows(), SAMPLE_ROWS)) or [(1, [])]
    heading = next((row for row in top if _is_heading(row[1])), top[0])
    spellings = {plain(key): key for key in (*dotted_keys(Settings), LABEL, *needed, *optional)}
    keys = [spellings.get(plain(text), text) for text in heading[1]]
    if missing := [key for key in needed if key not in keys]:
        raise sheet.error(
            heading[0], f"no column named {listed(missing)}; restore it, or run the config again"
        )
    places = {
        key: place
        for place, key in enumerate(keys)
        if key in (*needed, *optional) or is_swept(key) or key.startswith("holding_")
    }
    body = body_of(sheet, heading, places.values())
    for line in body.lines[body.too_wide]:
        raise sheet.error(line, "more cells than headings; put a value with a comma in quotes")
    models = body[places["model"]]
    has_result = rows_where(body[places[needed[-1]]], is_number)
    is_result = rows_where(models, lambda name: name in BUILT_IN or name in labels or is_own(name))
    is_result |= has_result & rows_where(models, lambda name: name and not is_total(name))
    for line in body.lines[~is_result & (models != heading[1][places["model"]])]:
        note(f"{body.name}, line {line}: not a row of results, so it is left out")
    if not is_result.any():
        raise InputError(f"{body.name}: has headings but no results under them; run the config again")
    return body.only(is_result), places


def _column(body: Body, key: str, place: int, mark: str, labels: Collection[str]) -> pd.Series:
    texts, codes = texts_of(body[place]), body[place].codes
    if key == "month":
        values = read_days(texts).bfill(axis=1).iloc[:, 0].dt.strftime("%Y-%m")
        unread = values.isna().to_numpy()
    else:
        read = [text if key == "model" and text in labels else _value(key, text, mark) for text in texts]
        values = labels_column(read)
        unread = np.array([value is None and not is_swept(key) for value in read])
    for row in np.flatnonzero(unread[codes]):
        raise InputError(
            f"{body.name}, line {body.lines[row]}: {quoted(body[place][row])} cannot be read as a {key}; "
            "mend it, or run the config again"
        )
    return values.take(codes).reset_index(drop=True)


def _value(key: str, text: str, mark: str) -> Any:
    """Return what a cell of this column holds. But for a swept key, None means that it is unreadable."""
    if key == "model":
        return next((name for name in BUILT_IN if plain(name) == plain(text)), unguarded(text))
    if key in _TEXT:
        return unguarded(text)
    if key == "partial":
        return text.lower() in _TRUE
    number = read_number(text, mark) or read_number(text, ".")
    if number is None and is_swept(key):
        return unguarded(text) or None
    if number is None:
        return math.nan if key not in _WHOLE and is_missing(text) else None
    if is_swept(key) and text.isdigit():  # a seed may outgrow a float
        return int(text)
    return int(number.value) if key in _WHOLE else number.fraction


def _in_time_order(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with each curve's rows together and oldest first, however they were sorted."""
    clock = next((key for key in _CLOCKS if key in table), None)
    if clock is None:
        return table
    curves = pd.Series(cells_of(table, [*filter(is_swept, table), "model"])).factorize()[0]
    return table.iloc[np.lexsort((table[clock].rank(), curves))].reset_index(drop=True)
