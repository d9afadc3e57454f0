"""`plot` and `report`, which work from saved results alone."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import roboadvise_cli
from roboadvise_cli.cli.options import Assignments

Folders = Annotated[
    list[Path] | None, typer.Argument(metavar="DIR", help="Results folders (default: all in results/).")
]


class Format(StrEnum):
    PNG = "png"
    PDF = "pdf"
    SVG = "svg"


def plot(
    folders: Folders = None,
    kind: Annotated[Format, typer.Option("--format", help="The kind of file.")] = Format.PNG,
    assignments: Assignments = None,
) -> None:
    """Draw the figures again from saved tables.

    \b
    Example:
      roboadvise plot results/mine --format pdf --set figure.kind=heatmap
    """
    from roboadvise_cli.api import saved
    from roboadvise_cli.config.load import parse_assignments

    for target in saved.plot(folders or [], kind.value, parse_assignments(assignments or ())):
        print(f"Wrote {target}")


def report(
    folders: Folders = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path("report.html"),
) -> None:
    """Write saved results as one HTML page that needs no other file.

    \b
    Example:
      roboadvise report results/mine --out mine.html
    """
    roboadvise_cli.report(folders or [], out=out)
    print(f"Wrote {out}")
