"""`run` and `reproduce`."""

import textwrap
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roboadvise_cli.cli.options import Assignments, ConfigFiles, NoPlot, ResultsOut, load
from roboadvise_cli.cli.output import print_digest, progress_bar
from roboadvise_cli.errors import InputError

if TYPE_CHECKING:
    from roboadvise_cli.config.schema import Config
    from roboadvise_cli.runs.executor import Executor
    from roboadvise_cli.runs.tables import Tables

_MOST_ROWS = 30


class Engine(StrEnum):
    MONTE_CARLO = "monte-carlo"
    EXACT = "exact"


def run(
    configs: ConfigFiles,
    assignments: Assignments = None,
    out: ResultsOut = Path("results"),
    engine: Annotated[
        Engine, typer.Option(help="Sample trials, or compute expected values.")
    ] = Engine.MONTE_CARLO,
    no_plot: NoPlot = False,
    threads: Annotated[
        int | None,
        typer.Option(
            min=1, max=1024, metavar="N", help="Threads here (default: all cores), or in each of --workers."
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=1024, metavar="N", help="Start a local Dask cluster of N processes."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Join a running Dask scheduler.")
    ] = None,
) -> None:
    """Run experiments, and write their tables and figures.

    \b
    Example:
      roboadvise run mine.yaml --set advisor.C=2 --set simulation.trials=1e6
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster and --scheduler joins one; give one of the two")
    loaded = [load(path, assignments) for path in configs]
    for config, tables in _run_all(loaded, out, engine.value, not no_plot, threads, workers, scheduler):
        _print_summary(config, tables, engine)
        print(f"Wrote {out / config.name}")


def reproduce(out: ResultsOut = Path("results")) -> None:
    """Run the paper's five experiments, and check its claims against them.

    \b
    Example:
      roboadvise reproduce --out results
    """
    from roboadvise_cli.analysis.claims import claims_of
    from roboadvise_cli.config.shipped import PAPER_EXPERIMENTS, shipped_config
    from roboadvise_cli.files import check_output_file, write_keeping_old
    from roboadvise_cli.tabular import table_of, to_csv

    check_output_file(out / "claims.csv")
    configs = [load(shipped_config(name), None) for name in PAPER_EXPERIMENTS]
    rows = []
    for config, tables in _run_all(configs, out, Engine.MONTE_CARLO.value, plot=True):
        print(f"Wrote {out / config.name}")
        rows += [{"experiment": config.name, **claim._asdict()} for claim in claims_of(config.name, tables)]
    write_keeping_old(out / "claims.csv", to_csv(table_of(rows)))
    print(f"\nDo the paper's claims hold? Their criteria are in {out / 'claims.csv'}.\n")
    for row in rows:
        print(f"  {row['holds']:<7} {row['claim']}")
        print(textwrap.indent(textwrap.fill(row["measured"], 90), " " * 12))


def _run_all(
    configs: list["Config"],
    out: Path,
    engine: str,
    plot: bool,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple["Config", "Tables"]]:
    """Every config is checked before the first one runs."""
    from roboadvise_cli.runs.executor import Threads
    from roboadvise_cli.runs.experiment import prepare
    from roboadvise_cli.runs.folder import ResultsFolder
    from roboadvise_cli.runs.saving import run_and_save

    by_name: dict[str, Config] = {}
    for config in configs:
        if (twin := by_name.setdefault(config.name.casefold(), config)) is not config:
            raise InputError(
                f"{twin.source} and {config.source} would both write {out / config.name}; "
                "give each its own name"
            )
        ResultsFolder(out, config.name).check()
    experiments = [prepare(config, engine) for config in configs]
    connection: AbstractContextManager[Executor] = nullcontext(Threads(threads))
    if engine == Engine.MONTE_CARLO and (workers is not None or scheduler is not None):
        from roboadvise_cli.runs.cluster import connect

        connection = connect(workers, scheduler, threads)
    with connection as executor:
        for experiment in experiments:
            with progress_bar(experiment.config.name) as progress:
                tables = run_and_save(experiment, out, executor, plot, progress)
            yield experiment.config, tables


def _print_summary(config: "Config", tables: "Tables", engine: Engine) -> None:
    from roboadvise_cli.runs.digest import summary_digest

    sampled = engine == Engine.MONTE_CARLO
    digest = summary_digest(tables, _MOST_ROWS, with_exact=sampled)
    print(f"{config.name}: totals over the horizon, {'± their 95% intervals' if sampled else 'exact'}")
    print_digest(digest)
