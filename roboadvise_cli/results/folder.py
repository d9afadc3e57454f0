"""Write the results folder: one writer at a time, whole sets of files, and nothing lost."""

import json
import logging
import os
import platform
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from roboadvise_cli import __version__
from roboadvise_cli.advisors.own.code import file_digest
from roboadvise_cli.config.write import config_hash, resolved_yaml
from roboadvise_cli.runs.experiment import Experiment
from roboadvise_cli.support import host
from roboadvise_cli.support.csv_writer import csv_pieces
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.files import (
    check_writable,
    digest_of,
    is_our_drawing,
    locked,
    next_archive,
    write_durably,
)

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
FIGURE_FORMATS = ("png", "pdf", "svg")
_LIBRARIES = ("numpy", "numba", "scipy", "pandas", "matplotlib", "pydantic")
_DECISIVE = (
    "config_hash",
    "engine",
    "advisors",
    "advisor_state",
    "history",
)  # the facts that results depend on

log = logging.getLogger(__name__)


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
        """Put these files and their manifest in place. Call it with the lock held."""
        staging = self._work / f"{self.path.name}.staging"
        shutil.rmtree(staging, ignore_errors=True)
        try:
            # Everything that can fail for want of space happens before the folder is touched.
            staging.mkdir()
            for name, pieces in files.items():
                write_durably(staging / name, pieces)
            digests = {name: digest_of(staging / name) for name in files}
            write_durably(staging / MANIFEST, [_manifest(digests, facts)])
            if self.path.exists():
                self._swap_in(staging, digests | {MANIFEST: ""}, facts)
            else:
                staging.rename(self.path)
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def _swap_in(self, staging: Path, files: dict[str, str], facts: dict[str, Any]) -> None:
        old = read_manifest(self.path)
        same_settings = all(old.get(key) == facts.get(key) for key in _DECISIVE)
        recorded = old.get("files", {})
        if same_settings:
            to_keep = [name for name in files if not _expendable(self.path / name, files[name], recorded)]
        else:
            figures = (path for kind in FIGURE_FORMATS for path in self.path.glob(f"*.{kind}"))
            ours = [path.name for path in figures if is_our_drawing(path)]
            to_keep = [
                MANIFEST,
                *ours,
                *(name for name in recorded if Path(name).name == name != ".."),
                *files,
            ]
        archive = next_archive(self.path)
        to_keep = [name for name in dict.fromkeys(to_keep) if os.path.lexists(self.path / name)]
        # The old manifest leaves first and the new one arrives last, so a manifest always tells the truth.
        moves = [(self.path / name, archive / name) for name in to_keep]
        moves += [(staging / name, self.path / name) for name in files]
        if to_keep:
            archive.mkdir(parents=True)
        _move_all(moves)
        if to_keep:
            reason = (
                "files that were changed by hand"
                if same_settings
                else "the files of a run with other settings or by another release"
            )
            log.info("Moved %s to %s", reason, archive)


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


def _expendable(path: Path, digest: str, recorded: dict[str, str]) -> bool:
    """Return whether a file in the way is the product's own, untouched."""
    if not path.is_file():
        return False
    return (
        path.name == MANIFEST or digest_of(path) in (digest, recorded.get(path.name)) or is_our_drawing(path)
    )


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make all of the moves or, after an error or an interrupt, none."""
    replaced = {target for _, target in moves if os.path.lexists(target)} - {source for source, _ in moves}
    try:
        for source, target in moves:
            source.replace(target)
    except BaseException:
        for source, target in reversed(moves):
            # What was overwritten came from the same settings, so the new copy can stay in its place.
            if target not in replaced and not os.path.lexists(source):
                with suppress(OSError):
                    target.replace(source)
        raise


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
