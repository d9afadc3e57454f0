"""Save a study: its table, its figure, and a record from which `report` and `plot`
get it back.
"""

import json
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from roboadvise_cli import __version__
from roboadvise_cli.config.write import resolved_yaml
from roboadvise_cli.config.yaml_reader import read_yaml
from roboadvise_cli.results.folder import FIGURE_FORMATS
from roboadvise_cli.results.result import PathLike, Result, picture_of
from roboadvise_cli.results.stored import stored_config
from roboadvise_cli.results.upgrade import RECORD_VERSION, upgraded_record
from roboadvise_cli.support import host
from roboadvise_cli.support.csv_writer import csv_pieces
from roboadvise_cli.support.errors import InputError, quoted
from roboadvise_cli.support.files import (
    MARK,
    check_output_file,
    is_our_drawing,
)
from roboadvise_cli.support.publishing import Files, publish
from roboadvise_cli.support.wording import OutputFormat


def files_in(folder: PathLike | None, stem: str, plot: bool, table: bool = True) -> list[Path]:
    """Return the paths of a study's files, or raise now if they could not be written."""
    kinds = ["csv"] * table + ["png"] * plot + ["json"]
    files = [] if folder is None else [Path(folder, f"{stem}.{kind}") for kind in kinds]
    for path in files:
        check_output_file(path)
    return files


def files_beside(config: PathLike | None, ending: str, plot: bool, *inputs: Path | None) -> list[Path]:
    """Return the paths of the figure and the record that go beside a config which a study writes."""
    if config is None:
        return []
    check_output_file(path := Path(config), *inputs)
    if path.exists() and not path.is_file():
        return []  # a pipe or a device
    return files_in(path.parent, f"{path.stem}_{ending}", plot, table=False)


def save_files(
    result: Result, files: list[Path], table: pd.DataFrame | None = None, also: Files | None = None
) -> None:
    """Write a study's table, figure and record, as `files_in` names them, together with any others."""
    for path in filter(is_record, files):
        if f'"study": "{type(result).__name__}"'.encode() not in path.read_bytes():
            raise InputError(f"{path}: is the record of another command; choose another name for --out")
    contents = dict(also or {})
    for path in files:
        if path.suffix.lower() == ".csv":
            contents[path] = csv_pieces(table)
        else:
            contents[path] = [picture_of(result) if path.suffix == ".png" else _record(result)]
    figures = (record.with_suffix(f".{kind}") for record in files[-1:] for kind in FIGURE_FORMATS)
    publish(contents, filter(is_our_drawing, figures))


def _record(result: Result) -> bytes:
    assert result.config is not None
    record = {
        "made": MARK,
        "record_version": RECORD_VERSION,
        "version": __version__,
        "command": host.command.get(),
        "study": type(result).__name__,
        "config": resolved_yaml(result.config),
        "fields": result.model_dump(),
        "tables": {
            name: getattr(result, name).to_dict("list")
            for name, field in type(result).model_fields.items()
            if field.annotation is pd.DataFrame and name not in result._unsaved
        },
    }
    return json.dumps(record, ensure_ascii=False).encode() + b"\n"


def is_record(path: Path) -> bool:
    if path.suffix != ".json" or not path.is_file():
        return False
    with path.open("rb") as file:
        return MARK.encode() in file.read(400)


def record_beside(path: Path) -> Path | None:
    """Return the record that belongs to any file which a study wrote, or None."""
    names = (f"{path.stem}{ending}.json" for ending in ("", "_fit", "_states"))
    return next(filter(is_record, map(path.with_name, names)), None)


def read_record(path: Path, kinds: Iterable[type[Result]]) -> Result:
    """Return the result that a record holds. It runs none of the code that the config names."""
    try:
        record = json.loads(path.read_bytes())
        if record["record_version"] > RECORD_VERSION:
            raise InputError(f"{path}: this is from a newer roboadvise, so upgrade it")
        record = upgraded_record(record)
        kind = {kind.__name__: kind for kind in kinds}[record["study"]]
        config = stored_config(read_yaml(record.pop("config"), str(path))[0])
        tables = {name: pd.DataFrame(columns) for name, columns in record.pop("tables").items()}
        result = kind(config=config, **record.pop("fields"), **tables)
        result._shown(OutputFormat())
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: this record is damaged ({quoted(error)}); run its command again") from None
    result._origin = record | {"name": path.stem}
    return result
