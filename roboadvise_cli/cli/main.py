"""List the subcommands, and pass errors, notes and Ctrl-C on to the user."""

import gc
import io
import logging
import os
import shlex
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from roboadvise_cli import __version__
from roboadvise_cli.cli import configs
from roboadvise_cli.cli.interrupts import INTERRUPTED, INTERRUPTED_TEXT, stop_soon_after_ctrl_c
from roboadvise_cli.studies import (
    advise,
    backtest,
    bounds,
    calibrate,
    compare,
    fit,
    forecast,
    frontier,
    report,
    run,
    sensitivity,
    trace,
    tune,
    validate,
)
from roboadvise_cli.studies.flags import with_accept
from roboadvise_cli.support import host, progress
from roboadvise_cli.support.errors import InputError, InputWarning, RunError
from roboadvise_cli.support.progress import tell

_GROUPS: dict[str, list[Callable[..., None]]] = {
    "For researchers: running experiments": [
        run.reproduce,
        configs.init,
        run.run,
        compare.compare,
        trace.trace,
        bounds.bounds,
    ],
    "For firms: advising from data": [
        calibrate.calibrate,
        fit.fit,
        validate.validate,
        advise.advise,
        forecast.forecast,
        frontier.frontier,
        backtest.backtest,
    ],
    "For both": [
        tune.tune,
        sensitivity.sensitivity,
        configs.check,
        report.plot,
        report.report,
        configs.schema,
    ],
}
_DOUBTING_NOTHING = (configs.init, configs.schema, report.plot, report.report)


class _Grouped(TyperGroup):
    """Lists the commands by their readers. With typer's own panels, `--help` takes over twice as long."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, commands in _GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(one.__name__, (one.__doc__ or "").splitlines()[0]) for one in commands])


app = typer.Typer(
    cls=_Grouped,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _commands in _GROUPS.values():
    for _command in _commands:
        app.command()(_command if _command in _DOUBTING_NOTHING else with_accept(_command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"roboadvise {__version__}")
        raise typer.Exit


@app.callback()
def _roboadvise(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """How often should a robo-advisor ask its client, and what is the answer worth?

    Each command's --help has an example, which runs from the top folder of a clone. The manual is in docs/.

    \b
    Example:
      roboadvise init mine.yaml
      roboadvise run mine.yaml --set advisor.C=2
    """


def main() -> None:
    if sys.getfilesystemencoding() == "ascii" and not sys.flags.utf8_mode:
        # Under such a locale, names with other letters could be neither typed nor given to files.
        os.execv(sys.executable, [sys.executable, "-X", "utf8", "-m", "roboadvise_cli", *sys.argv[1:]])
    # We run our own threads. The library's would only spin, and make sums depend on their number.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # After Ctrl-C on a local cluster, Python's helper would complain of locks that it then frees anyway.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker:UserWarning")
    # Imports make a great many objects that all stay. Without this and the freeze below, sweeping them makes
    # a short run 1.5 times as long.
    gc.set_threshold(200_000)
    stop_soon_after_ctrl_c()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    status = execute(sys.argv[1:])
    if status == INTERRUPTED:
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)  # work is saved; do not wait for threads that are compiling or in a batch
    gc.freeze()
    sys.exit(status)


def execute(arguments: list[str]) -> int:
    """Run one command, and return its exit status."""
    try:
        typed = host.without_private_parts(shlex.join(["roboadvise", *arguments]))
        with (
            _notices_on_stderr(),
            host.setting(host.command, typed),
            progress.showing(),
        ):
            app(arguments, prog_name="roboadvise")
    except SystemExit as ending:
        status = ending.code if isinstance(ending.code, int) else int(ending.code is not None)
    except KeyboardInterrupt:
        status = INTERRUPTED
    except InputError as error:
        tell(f"error: {error}")
        return 2
    except (RunError, MemoryError) as error:
        tell(f"error: {str(error) or 'out of memory'}")
        return 1
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        tell(f"error: {error.strerror or error}{place}; once that is mended, run the same command again")
        return 1
    if status == INTERRUPTED:
        tell(INTERRUPTED_TEXT)
    return status


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


@contextmanager
def _notices_on_stderr() -> Iterator[None]:
    given: set[str] = set()

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in given:
            given.add(str(message))
            tell(f"note: {message}")

    log, handler = logging.getLogger("roboadvise_cli"), _Notices()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = show
            yield
    finally:
        log.removeHandler(handler)
        log.propagate = True
