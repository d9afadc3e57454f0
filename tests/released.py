"""What a user's program can see of the product: its names, and what each command gives.

`python -m tests.released FOLDER` writes the record of a new release, from the `commands.txt` and `inputs/`
in that folder. It also keeps the JSON files that the commands save, in `saved/`. Neither is written twice.
"""

import contextlib
import csv
import dataclasses
import inspect
import io
import json
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
import typer

import roboadvise_cli
from roboadvise_cli import examples
from roboadvise_cli.cli.main import app, execute
from roboadvise_cli.results.record import is_record

FIXTURES = Path(__file__).parent / "fixtures"
NEGLIGIBLE = 2e-6  # `fit` writes its prior to six decimals


def names():
    commands = typer.main.get_command(app).commands
    public = {name: getattr(roboadvise_cli, name) for name in roboadvise_cli.__all__}
    public["examples.ask_once_a_year"] = examples.ask_once_a_year
    return {
        "flags": {name: _flags(command) for name, command in commands.items()},
        "python": {name: _shape(value) for name, value in public.items() if name != "__version__"},
        "config": _keys(json.loads(_output_of(["schema"]))),
    }


def outcome(folder, line):
    """Run one command in the working folder. Gives its JSON, and the files that it wrote."""
    shutil.copytree(folder / "inputs", ".", dirs_exist_ok=True)
    shutil.copytree(FIXTURES / "format_1", "stored")
    before = set(Path().rglob("*"))
    printed = _output_of(shlex.split(line))
    written = [path for path in sorted(set(Path().rglob("*")) - before) if path.is_file()]
    return {
        "json": json.loads(printed) if "--json" in line else None,
        "files": {
            path.as_posix(): _content(path)
            for path in written
            if not {".roboadvise", "__pycache__"} & set(path.parts)
        },
    }


def assert_kept(old, new, tolerance, place=""):
    """Mappings may have gained keys. All else is as it was."""
    if isinstance(old, dict):
        assert not old.keys() - new.keys(), place
        for key, value in old.items():
            assert_kept(value, new[key], tolerance, f"{place}/{key}")
    elif isinstance(old, list):
        assert len(old) == len(new), place
        for index, value in enumerate(old):
            assert_kept(value, new[index], tolerance, f"{place}/{index}")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=tolerance, abs=min(tolerance, NEGLIGIBLE), nan_ok=True), place
    else:
        assert new == old, place


def _output_of(arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert execute(arguments) == 0
    return printed.getvalue()


def _flags(command):
    flags, place = {}, 0
    for parameter in command.params:
        is_option = parameter.opts[0].startswith("-")
        place += not is_option
        flags[parameter.opts[0] if is_option else f"argument {place}"] = {"known": True} | (
            {} if parameter.required else {"optional": True}
        )
    return flags


def _shape(value):
    if dataclasses.is_dataclass(value):
        return {field.name: place for place, field in enumerate(dataclasses.fields(value))}
    if inspect.isclass(value):
        return {base.__name__: True for base in value.__mro__}
    if not callable(value):
        return value
    return {
        name: {"place": place if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else None}
        | ({} if parameter.default is parameter.empty else {"default": repr(parameter.default)})
        for place, (name, parameter) in enumerate(inspect.signature(value).parameters.items())
    }


def _keys(schema):
    sections = {"Config": schema, **schema["$defs"]}
    return {name: dict.fromkeys(section["properties"], True) for name, section in sections.items()}


def _content(path):
    if path.suffix == ".csv":
        heading, *rows = csv.reader(io.StringIO(path.read_text(encoding="utf-8")))
        return {name: [_value(row[place]) for row in rows] for place, name in enumerate(heading)}
    if path.name == "manifest.json":
        return dict.fromkeys(json.loads(path.read_text(encoding="utf-8")), True)
    return {}


def _value(text):
    with contextlib.suppress(ValueError):
        return text if text[:2] == "00" else float(text)
    return text


def _record(folder):
    record = {"names": names(), "commands": {}}
    (folder / "saved").mkdir()
    for line in (folder / "commands.txt").read_text(encoding="utf-8").splitlines():
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            record["commands"][line] = outcome(folder, line)
            for path in filter(is_record, Path().rglob("*.json")):
                shutil.copy(path, folder / "saved")
    with (folder / "record.json").open("x", encoding="utf-8") as file:
        json.dump(record, file, ensure_ascii=False, separators=(",", ":"))


if __name__ == "__main__":
    _record(Path(sys.argv[1]).resolve())
