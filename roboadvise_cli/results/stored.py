"""Reading a results folder back. Runs no advisor's code."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from roboadvise_cli.config.schema import Config
from roboadvise_cli.results.folder import read_manifest
from roboadvise_cli.results.stored_table import COLUMNS, read_table, table_file
from roboadvise_cli.runs.loading import load_config
from roboadvise_cli.runs.tables import Tables, is_swept
from roboadvise_cli.support.errors import InputError, warn, without_warnings
from roboadvise_cli.support.tabular import Table


@dataclass(frozen=True)
class Stored:
    name: str
    manifest: dict[str, Any]
    config: Config | None
    tables: Tables  # empty for a backtest
    backtest: Table = field(default_factory=dict)  # this and the rest are empty for an experiment
    months: Table = field(default_factory=dict)
    benchmarks: Table = field(default_factory=dict)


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
    manifest = read_manifest(folder)
    config = _read_config(folder / "config.yaml")
    if table_file(folder, "backtest").exists():
        return Stored(
            folder.resolve().name,
            manifest,
            config,
            Tables(),
            read_table(folder, "backtest"),
            read_table(folder, "months"),
            _if_there(folder, "benchmarks"),
        )
    optional = (_if_there(folder, name) for name in ("by_period", "by_investor", "by_theta"))
    tables = Tables(read_table(folder, "yearly"), read_table(folder, "summary"), *optional)
    for name, table in vars(tables).items():
        if table and set(filter(is_swept, table)) != set(tables.swept_keys):
            raise InputError(
                f"{table_file(folder, name)}: its swept keys are not those of summary.csv; "
                "run the config again"
            )
    return Stored(folder.resolve().name, manifest, config, tables)


def _if_there(folder: Path, name: str) -> Table:
    return read_table(folder, name) if table_file(folder, name).exists() else {}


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
