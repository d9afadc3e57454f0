"""`run` and `reproduce`, which play every model at every point of a sweep."""

import textwrap
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from roboadvise_cli.studies.flags import (
    Assignments,
    ConfigFiles,
    NoPlot,
    ResultsOut,
    Scheduler,
    ThreadCount,
    Workers,
    load,
    show,
)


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
    threads: ThreadCount = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run experiments, and write their tables and figures.

    \b
    Example:
      roboadvise run configs/baseline.yaml --set advisor.C=2 --set simulation.trials=1e6
    """
    loaded = [load(path, assignments) for path in configs]
    from roboadvise_cli.studies.run.study import run_each

    for results in run_each(loaded, out, engine.value, not no_plot, threads, workers, scheduler):
        show(results, False, out / results.name)


def reproduce(out: ResultsOut = Path("results")) -> None:
    """Run the paper's five experiments, and check its claims against them.

    \b
    Example:
      roboadvise reproduce --out results
    """
    from roboadvise_cli.studies.run import study

    rows = study.reproduce(out)
    for name in dict.fromkeys(row["experiment"] for row in rows):
        print(f"Wrote {out / name}")
    print(f"\nDo the paper's claims hold? The criteria are our own, and are in {out / 'claims.csv'}.\n")
    for row in rows:
        print(f"  {row['holds']:<7} {row['claim']}")
        print(textwrap.indent(textwrap.fill(row["measured"], 90), " " * 12))
        if row["holds"] != "yes":
            print(textwrap.indent(textwrap.fill(f"Our criterion: {row['criterion']}", 90), " " * 12))
