"""Words out: results on standard output, and everything else on standard error."""

import json
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from roboadvise_cli.progress import Progress

if TYPE_CHECKING:
    from roboadvise_cli.runs.digest import Digest

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LINES = 15.0


def tell(message: str) -> None:
    if "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(message, file=sys.stderr)  # above any bar
    else:
        print(message, file=sys.stderr, flush=True)


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    """The first columns are text, set left. The rest are numbers, set right."""
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    for row in (headings, *rows):
        cells = [
            text.ljust(width) if index < text_columns else text.rjust(width)
            for index, (text, width) in enumerate(zip(row, widths, strict=True))
        ]
        print("  " + "  ".join(cells).rstrip())


def print_digest(digest: "Digest") -> None:
    print_table(digest.headings, digest.rows, digest.text_columns)
    if digest.left_out:
        print(f"  and {digest.left_out:,} more rows in the file")
    if digest.note:
        print(f"  {digest.note}")


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, ensure_ascii=False))


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A function to tell how much is done, of how much. The bar appears only if the work lasts."""
    due: float | None = None
    bar: Any = None

    def update(done: int, total: int) -> None:
        nonlocal bar, due
        due = due or time.monotonic() + _QUIET_SECONDS
        if bar is not None:
            bar.update(done - bar.n)
        elif time.monotonic() > due and sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
            bar = tqdm(desc=title, total=total, initial=done, leave=False, bar_format=layout)
        elif time.monotonic() > due:
            tell(f"{title}: {done / total:.0%} done")  # a log wants lines, and few of them
            due = time.monotonic() + _SECONDS_BETWEEN_LINES

    try:
        yield update
    finally:
        if bar is not None:
            bar.close()
