"""Write the results folder of a run or a backtest, with its manifest."""

import hashlib
import json
import platform
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from roboadvise_cli import __version__
from roboadvise_cli.advisors.own.code import file_digest
from roboadvise_cli.config.write import config_hash, resolved_yaml
from roboadvise_cli.runs.experiment import Experiment
from roboadvise_cli.support import host, publishing
from roboadvise_cli.support.csv_writer import csv_pieces
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.files import (
    check_writable,
    is_our_drawing,
    locked,
)

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
FIGURE_FORMATS = ("png", "pdf", "svg")
_LIBRARIES = ("numpy", "numba", "scipy", "pandas", "matplotlib", "pydantic")


class ResultsFolder:
    def __init__(self, parent: Path, name: str) -> None:
        self.path = parent / name
        # Work in progress stays out of the folder itself, which only ever holds finished results.
        self._work = parent / ".roboadvise"
        self.checkpoint = self._work / f"{name}.checkpoint"

    def check(self) -> None:
        """Raise now whatever would otherwise stop the results from being written."""
        check_writable(self.path)
        check_writable(self._work)
        read_manifest(self.path)

    @contextmanager
    def locked(self) -> Iterator[None]:
        self._work.mkdir(parents=True, exist_ok=True)
        with locked(self._work / f"{self.path.name}.lock", f"Another run is writing {self.path}"):
            yield

    def publish(self, files: dict[str, Iterable[bytes]], facts: dict[str, Any]) -> None:
        """Put these files and their manifest in place."""
        digests = {name: hashlib.sha256() for name in files}

        def hashed(name: str) -> Iterator[bytes]:
            for piece in files[name]:
                digests[name].update(piece)
                yield piece

        def manifest() -> Iterator[bytes]:  # it is written last, when the hashes are known
            yield _manifest({name: digest.hexdigest() for name, digest in digests.items()}, facts)

        contents = {self.path / name: hashed(name) for name in files}
        publishing.publish(contents | {self.path / MANIFEST: manifest()}, self._earlier_files())

    def _earlier_files(self) -> Iterator[Path]:
        listed_names = read_manifest(self.path).get("files", {})
        for path in self.path.iterdir():
            if path.name in listed_names or (path.suffix[1:] in FIGURE_FORMATS and is_our_drawing(path)):
                yield path


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the folder's manifest. It is empty if there is none, or if it is not ours."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    if not isinstance(manifest, dict) or not isinstance(
        version := manifest.get("format_version"), int | float
    ):
        return {}
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder}: these results are in format {version}, from a newer roboadvise; "
            f"this one reads up to format {FORMAT_VERSION}, so upgrade it"
        )
    return manifest if isinstance(manifest.get("files"), dict) else manifest | {"files": {}}


def _manifest(digests: dict[str, str], facts: dict[str, Any]) -> bytes:
    manifest = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "libraries": {"python": platform.python_version(), **{name: _version(name) for name in _LIBRARIES}},
        **facts,
        "command": host.command.get(),
        "files": digests,
    }
    return json.dumps(manifest, indent=2).encode() + b"\n"


def _version(library: str) -> str:
    return getattr(sys.modules.get(library), "__version__", None) or metadata.version(library)


def facts_of(experiment: Experiment) -> dict[str, Any]:
    """Return for the manifest what the results depend on, besides the product's own code."""
    config = experiment.config
    facts = {"engine": experiment.engine, "seed": config.simulation.seed, "config_hash": config_hash(config)}
    codes = experiment.own | experiment.investors
    own = {name: file_digest(code.definition) or code.copy.digest for name, code in codes.items()}
    # A file's hash does not cover the globals and the other files that the advisor reads.
    read = {
        name: code.copy.digest
        for name, code in codes.items()
        if code.copy.modules or not file_digest(code.definition)
    }
    return facts | ({"advisors": own} if own else {}) | ({"advisor_state": read} if read else {})


def publish(
    folder: ResultsFolder,
    experiment: Experiment,
    tables: dict[str, pd.DataFrame],
    pictures: dict[str, bytes],
    facts: dict[str, Any],
) -> None:
    files: dict[str, Iterable[bytes]] = {
        f"{name}.csv": csv_pieces(table) for name, table in tables.items() if len(table)
    }
    files["config.yaml"] = [resolved_yaml(experiment.config).encode()]
    folder.publish(files | {name: [picture] for name, picture in pictures.items()}, facts)
