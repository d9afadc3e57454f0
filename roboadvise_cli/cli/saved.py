"""`plot` and `report`, which work from saved results alone."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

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
) -> None:
    """Draw the figures again from saved tables.

    \b
    Example:
      roboadvise plot results/mine --format pdf
    """
    from roboadvise_cli.files import check_output_file, write_drawing
    from roboadvise_cli.runs.stored import find_folders, read_stored

    results = [read_stored(folder) for folder in find_folders(folders or [])]
    targets = [stored.folder / f"{stored.name}.{kind}" for stored in results]
    for target in targets:
        check_output_file(target)
    from roboadvise_cli.figures.experiment import draw_stored
    from roboadvise_cli.figures.style import render

    for stored, target in zip(results, targets, strict=True):
        write_drawing(target, render(partial(draw_stored, stored), kind.value))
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
    from roboadvise_cli.files import check_output_file, write_drawing
    from roboadvise_cli.runs.stored import find_folders, read_stored

    found = find_folders(folders or [])
    check_output_file(out, *(path for folder in found for path in folder.iterdir() if path.suffix != ".html"))
    results = [read_stored(folder) for folder in found]
    from roboadvise_cli.figures.report import render_report

    write_drawing(out, render_report(results).encode())
    print(f"Wrote {out}")
