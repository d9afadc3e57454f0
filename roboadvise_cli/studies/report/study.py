"""Loading saved results, and putting any results into a report."""

import html
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from roboadvise_cli.config.load import PAPER_EXPERIMENTS
from roboadvise_cli.results.result import Place
from roboadvise_cli.results.stored import find_folders, read_stored
from roboadvise_cli.studies.backtest.result import Backtest
from roboadvise_cli.studies.report.latex import latex_tables
from roboadvise_cli.studies.run.result import Results
from roboadvise_cli.support.errors import InputError, check_choice, listed
from roboadvise_cli.support.files import check_output_file, write_drawing

Reportable = Results | Backtest | Place


@dataclass(frozen=True)
class Report:
    """A report, as `report` gives it. It holds the format that was asked for, and the other is empty.

    Attributes
    ----------
    html : str
        A page that needs no other file.
    latex : str
        Tables to read into a document that uses booktabs.
    """

    html: str
    latex: str = ""

    def __repr__(self) -> str:
        return self.latex or f"Report({len(self.html):,} characters of HTML)"

    def _repr_html_(self) -> str | None:
        return (
            None
            if self.latex
            else f'<iframe srcdoc="{html.escape(self.html)}" width="100%" height="640"></iframe>'
        )


def load_results(folder: Place) -> Results | Backtest:
    """Read a folder that `run` or `backtest` wrote, in this release or an earlier one.

    Parameters
    ----------
    folder : path
        Such as `results/baseline`.

    Returns
    -------
    Results or Backtest
        What was saved there.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> _ = ra.run({"name": "mine"}, engine="exact", out="results", plot=False)
    >>> ra.load_results("results/mine").summary["model"].tolist()
    ['omniscient', 'robo_advisor', 'investor_only']
    """
    found = find_folders([Path(folder)])
    if len(found) > 1:
        raise InputError(f"{folder}: holds several results ({listed(path.name for path in found)}); give one")
    name, config, manifest, tables = read_stored(found[0])
    if "backtest" in tables:
        return Backtest(tables.pop("backtest"), **tables, name=name, config=config, manifest=manifest)
    return Results(**tables, name=name, config=config, manifest=manifest)


def report(
    results: Reportable | Iterable[Reportable] = "results", *, out: Place | None = None, format: str = "html"
) -> Report:
    """Put results on one HTML page, or into LaTeX tables.

    Parameters
    ----------
    results : folder, Results or Backtest, or several of them, default "results"
        A folder may also hold several folders of results.
    out : path, optional
        The file to write. Nothing is written without it.
    format : {"html", "latex"}, default "html"
        A page that needs no other file, or tables with standard errors for booktabs.

    Returns
    -------
    Report
        The text.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> ra.report(ra.run({}), format="latex").latex.count("toprule")
    3
    """
    check_choice("format", format, ("html", "latex"))
    given = [results] if isinstance(results, Results | Backtest | str | os.PathLike) else list(results)
    fresh = [one for one in given if isinstance(one, Results | Backtest)]
    places = [Path(one) for one in given if not isinstance(one, Results | Backtest)]
    folders = find_folders(places) if places or not fresh else []
    if out is not None:
        inputs = (
            path for folder in folders for path in folder.iterdir() if path.suffix not in (".html", ".tex")
        )
        check_output_file(Path(out), *inputs)
    places_of = {name: place for place, name in enumerate(PAPER_EXPERIMENTS)}
    every = sorted(
        (*fresh, *map(load_results, folders)), key=lambda one: places_of.get(one.name, len(places_of))
    )
    if format == "latex":
        made = Report("", latex_tables(every))
    else:
        from roboadvise_cli.studies.report.page import render_report

        made = Report(render_report(every))
    if out is not None:
        write_drawing(Path(out), (made.html or made.latex).encode())
    return made


def plot(folders: list[Path], kind: str, overrides: Mapping[str, Any]) -> list[Path]:
    """Draw each folder's figures again. Gives the files that it wrote."""
    for key in overrides:
        if not key.startswith("figure."):
            raise InputError(
                f"--set {key}: plot runs nothing, so it takes only keys of figure, such as figure.kind"
            )
    figure = {key.removeprefix("figure."): value for key, value in overrides.items()}
    found = {folder: load_results(folder) for folder in find_folders(folders)}
    pictures: dict[Path, bytes] = {}
    for folder, results in found.items():  # all are drawn before any is written
        check_output_file(folder / f"{results.name}.{kind}")
        try:
            pictures |= {folder / name: one for name, one in results._pictures(kind, **figure).items()}
        except InputError as error:
            raise InputError(f"{results.name}: {error}") from None
    for path, picture in pictures.items():
        write_drawing(path, picture)
    return list(pictures)
