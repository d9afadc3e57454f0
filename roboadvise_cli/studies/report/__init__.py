"""`report` and `plot`, which work from results alone and run nothing."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import roboadvise_cli
from roboadvise_cli.studies.flags import Assignments

Folders = Annotated[
    list[Path] | None,
    typer.Argument(metavar="PATH", help="Folders or files that commands saved (default: all in results/)."),
]


class Format(StrEnum):
    PNG = "png"
    PDF = "pdf"
    SVG = "svg"


class ReportFormat(StrEnum):
    HTML = "html"
    LATEX = "latex"


def plot(
    folders: Folders = None,
    kind: Annotated[Format, typer.Option("--format", help="The kind of file.")] = Format.PNG,
    assignments: Assignments = None,
) -> None:
    """Draw the figures again from saved tables.

    \b
    Example:
      roboadvise plot results/learning_speed --format pdf
    """
    from roboadvise_cli.config.load import parse_assignments
    from roboadvise_cli.studies.report import study

    for target in study.plot(folders or [], kind.value, parse_assignments(assignments or ())):
        print(f"Wrote {target}")


def report(
    folders: Folders = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file to write (default: report.html or .tex).")
    ] = None,
    kind: Annotated[
        ReportFormat, typer.Option("--format", help="A page, or tables for booktabs.")
    ] = ReportFormat.HTML,
    by_year: Annotated[bool, typer.Option("--by-year", help="Give LaTeX the tables by year too.")] = False,
) -> None:
    """Write saved results as one HTML page, or as LaTeX tables.

    \b
    Example:
      roboadvise report results/learning_speed --out study.html
    """
    out = out or Path("report.tex" if kind is ReportFormat.LATEX else "report.html")
    roboadvise_cli.report(folders or [], out=out, format=kind.value, by_year=by_year)
    print(f"Wrote {out}")
