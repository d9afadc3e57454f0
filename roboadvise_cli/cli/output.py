"""Words out: results on standard output, and everything else on standard error."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from roboadvise_cli.support.progress import Progress

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LINES = 15.0


def tell(message: str) -> None:
    if "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(message, file=sys.stderr)  # above any bar
    else:
        print(message, file=sys.stderr, flush=True)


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


def show(result: Any, as_json: bool, *written: Path | None) -> None:
    """A study's result, and the files that it wrote."""
    print(json.dumps(result.facts, indent=2, ensure_ascii=False) if as_json else result)
    if files := " and ".join(str(path) for path in written if path):
        (tell if as_json else print)(f"Wrote {files}")
