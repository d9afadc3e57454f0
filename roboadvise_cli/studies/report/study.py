"""Load saved results, and put any results into a report."""

import html
import itertools
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from roboadvise_cli.config.load import PAPER_EXPERIMENTS
from roboadvise_cli.config.names import long_name
from roboadvise_cli.results.record import is_record, read_record, record_beside
from roboadvise_cli.results.result import PathLike, Result
from roboadvise_cli.results.stored import find_folders, read_stored
from roboadvise_cli.studies.advise.result import is_advice, read_summary, summary_of
from roboadvise_cli.studies.backtest.result import Backtest
from roboadvise_cli.studies.calibrate.study import Calibration
from roboadvise_cli.studies.compare.result import Comparison
from roboadvise_cli.studies.fit.result import Fit
from roboadvise_cli.studies.forecast.result import Forecast
from roboadvise_cli.studies.frontier.study import Frontiers
from roboadvise_cli.studies.report.latex import latex_tables
from roboadvise_cli.studies.run.result import Results
from roboadvise_cli.studies.sensitivity.result import Sensitivity
from roboadvise_cli.studies.trace.study import Trace
from roboadvise_cli.studies.tune.result import Tuning
from roboadvise_cli.studies.validate.result import Validation
from roboadvise_cli.support.errors import InputError, check_choice, listed, note
from roboadvise_cli.support.files import check_output_file
from roboadvise_cli.support.publishing import publish

Reportable: TypeAlias = "Result | pd.DataFrame | PathLike"
_RECORDED = (Sensitivity, Forecast, Validation, Tuning, Fit, Comparison, Trace, Frontiers, Calibration)
# On a page: the answer, then what follows from it, then what it rests on.
_FIRST = ("forecast", "tune", "advise", "validate", "fit")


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


def load_results(folder: PathLike) -> Results | Backtest:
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
    found = find_folders(Path(folder))
    if len(found) > 1:
        raise InputError(f"{folder}: holds several results ({listed(path.name for path in found)}); give one")
    name, config, manifest, tables = read_stored(found[0])
    if "backtest" in tables:
        return Backtest(summary=tables.pop("backtest"), **tables, name=name, config=config, manifest=manifest)
    return Results(**tables, name=name, config=config, manifest=manifest)


def report(
    results: "Reportable | Iterable[Reportable]" = "results",
    *,
    out: PathLike | None = None,
    format: str = "html",
    by_year: bool = False,
) -> Report:
    """Put results on one HTML page, or into LaTeX tables.

    Parameters
    ----------
    results : result or path, or several of them, default "results"
        What any study gives, or a file or folder that one saved, or a folder that holds several of those.
        Advice is only summed up, so the report names no client.
    out : path, optional
        The file to write. Nothing is written without it.
    format : {"html", "latex"}, default "html"
        A page that needs no other file, or tables for booktabs.
    by_year : bool, default False
        Whether LaTeX also gets each run's table by year. The page always has those, folded away.

    Returns
    -------
    Report
        The text.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> ra.report(ra.run({}), format="latex").latex.count("toprule")
    2
    """
    check_choice("format", format, ("html", "latex"))
    several = isinstance(results, Iterable) and not isinstance(results, str | Result | pd.DataFrame)
    given: list[Any] = list(results) if several else [results]  # type: ignore[arg-type]
    places = [Path(one) for one in given if isinstance(one, str | os.PathLike)]
    fresh = [_as_result(one) for one in given if not isinstance(one, str | os.PathLike)]
    saved = _find(places) if places or not fresh else []
    if out is not None:
        inputs: Iterable[Path] = (
            path for one in saved for path in (one.iterdir() if one.is_dir() else [one])
        )
        inputs = itertools.chain(inputs, filter(Path.is_file, places))
        check_output_file(Path(out), *(path for path in inputs if path.suffix not in (".html", ".tex")))
    every = sorted((*fresh, *map(_load, saved)), key=_place)
    if format == "latex":
        made = Report("", latex_tables(every, by_year))
    else:
        from roboadvise_cli.studies.report.page import render_report

        made = Report(render_report(every))
    if out is not None:
        publish({Path(out): [(made.html or made.latex).encode()]})
    return made


def _as_result(given: Any) -> Result:
    if isinstance(given, Result):
        return given
    if is_advice(getattr(given, "columns", ())):
        return summary_of(given, "advice")
    raise InputError(f"report takes what a study gives, or a path; found {type(given).__name__}")


def _place(result: Result) -> int:
    order = (*_FIRST, *PAPER_EXPERIMENTS)
    key = result.name if isinstance(result, Results | Backtest) else result._study
    return order.index(key) if key in order else len(order)


def _find(places: list[Path]) -> list[Path]:
    """Return folders of results, records, and tables of advice."""
    found: list[Path] = []
    for place in places or [Path("results")]:
        if place.is_file():
            found.append(record_beside(place) or place)
            continue
        files = sorted(place.iterdir()) if place.is_dir() else []
        loose = [path for path in files if is_record(path) or _holds_advice(path)]
        for path in files:
            if re.search(r"_(compare|trace|frontier)\.csv$", path.name) and not record_beside(path):
                note(f"{path}: has no record beside it, so it is left out; run its command again")
        found += [*find_folders(place, may_be_empty=bool(loose)), *loose]
    return list(dict.fromkeys(found))


def _holds_advice(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not path.is_file():
        return False
    with path.open("rb") as file:
        return is_advice(re.findall(r"\w+", file.readline(2000).decode(errors="replace").replace("\0", "")))


def _load(path: Path) -> Result:
    if path.is_dir():
        return load_results(path)
    return read_record(path, _RECORDED) if is_record(path) else read_summary(path)


def plot(folders: list[Path], kind: str, overrides: Mapping[str, Any]) -> list[Path]:
    """Draw the figures of saved results again. Gives the files that it wrote."""
    overrides = {long_name(key): value for key, value in overrides.items()}
    for key in overrides:
        if not key.startswith("figure."):
            raise InputError(
                f"--set {key}: plot runs nothing, so it takes only keys of figure, such as figure.kind"
            )
    figure = {key.removeprefix("figure."): value for key, value in overrides.items()}
    found = {path: _load(path) for path in _find(folders)}
    pictures: dict[Path, bytes] = {}
    for path, results in found.items():  # all are drawn before any is written
        folder, name = path if path.is_dir() else path.parent, results._report_entry().name
        check_output_file(folder / f"{name}.{kind}")
        try:
            pictures |= {folder / name: one for name, one in results._pictures(kind, **figure).items()}
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    for path, picture in pictures.items():
        publish({path: [picture]})
    return list(pictures)
