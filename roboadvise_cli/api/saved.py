"""`load_results`, `report` and `plot`, which run nothing."""

import html
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from roboadvise_cli.api.backtest import Backtest
from roboadvise_cli.api.experiments import Results
from roboadvise_cli.api.result import Place
from roboadvise_cli.results.stored import find_folders, read_stored
from roboadvise_cli.support.errors import InputError, listed
from roboadvise_cli.support.files import check_output_file, write_drawing

Reportable = Results | Backtest | Place


@dataclass(frozen=True)
class Report:
    """One HTML page that needs no other file."""

    html: str

    def __repr__(self) -> str:
        return f"Report({len(self.html):,} characters of HTML)"

    def _repr_html_(self) -> str:
        return f'<iframe srcdoc="{html.escape(self.html)}" width="100%" height="640"></iframe>'


def load_results(folder: Place) -> Results | Backtest:
    """Read a folder that `run` or `backtest` wrote, in this release or an earlier one."""
    found = find_folders([Path(folder)])
    if len(found) > 1:
        raise InputError(f"{folder}: holds several results ({listed(path.name for path in found)}); give one")
    stored = read_stored(found[0])
    if stored.backtest:
        return Backtest(
            stored.backtest, stored.months, stored.benchmarks, stored.name, stored.config, stored.manifest
        )
    return Results(**vars(stored.tables), name=stored.name, config=stored.config, manifest=stored.manifest)


def report(results: Reportable | Iterable[Reportable] = "results", *, out: Place | None = None) -> Report:
    """A page of results, given as folders or as what `run` and `backtest` return. `out` is a file for it."""
    from roboadvise_cli.figures.report import render_report

    given = [results] if isinstance(results, Results | Backtest | str | os.PathLike) else list(results)
    fresh = [one for one in given if isinstance(one, Results | Backtest)]
    places = [Path(one) for one in given if not isinstance(one, Results | Backtest)]
    folders = find_folders(places) if places or not fresh else []
    if out is not None:
        inputs = (path for folder in folders for path in folder.iterdir() if path.suffix != ".html")
        check_output_file(Path(out), *inputs)
    page = render_report([one._stored() for one in (*fresh, *map(load_results, folders))])
    if out is not None:
        write_drawing(Path(out), page.encode())
    return Report(page)


def plot(folders: list[Path], kind: str, overrides: Mapping[str, Any]) -> Iterator[Path]:
    """Draw each folder's figures again. Gives the files as they are written."""
    for key in overrides:
        if not key.startswith("figure."):
            raise InputError(
                f"--set {key}: plot runs nothing, so it takes only keys of figure, such as figure.kind"
            )
    figure = {key.removeprefix("figure."): value for key, value in overrides.items()}
    found = {folder: load_results(folder) for folder in find_folders(folders)}
    for folder, results in found.items():
        check_output_file(folder / f"{results.name}.{kind}")
        if figure and isinstance(results, Results):
            found[folder] = results._with_figure(figure)
    for folder, results in found.items():
        for name, picture in results._pictures(kind).items():
            write_drawing(folder / name, picture)
            yield folder / name
