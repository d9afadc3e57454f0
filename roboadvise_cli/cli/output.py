"""Words out: results on standard output, and everything else on standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

_QUIET_SECONDS = 1.0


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


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, ensure_ascii=False))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """A function to tell how much is done, of how much. The bar appears only if the work lasts."""
    started: float | None = None
    bar: Any = None

    def update(done: int, total: int) -> None:
        nonlocal bar, started
        started = started or time.monotonic()
        if bar is not None:
            bar.update(done - bar.n)
        elif time.monotonic() > started + _QUIET_SECONDS:
            from tqdm import tqdm

            bar = tqdm(
                desc=title,
                total=total,
                initial=done,
                leave=False,
                mininterval=0.2 if sys.stderr.isatty() else 5,
                bar_format="{desc} {percentage:3.0f}%|{bar}| {remaining} left",
            )

    try:
        yield update
    finally:
        if bar is not None:
            bar.close()
