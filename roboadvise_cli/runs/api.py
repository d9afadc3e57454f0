"""The Python interface."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from roboadvise_cli.config.schema import Config
from roboadvise_cli.errors import InputError
from roboadvise_cli.runs.executor import Threads
from roboadvise_cli.runs.experiment import compute, prepare


@dataclass(frozen=True)
class Results:
    """The tables of one experiment, with the columns of the CSV files."""

    yearly: pd.DataFrame
    summary: pd.DataFrame
    by_period: pd.DataFrame  # empty unless `simulation.by_period` is set


def run(
    config: Config,
    *,
    engine: str = "monte-carlo",
    threads: int | None = None,
    out: str | os.PathLike[str] | None = None,
    plot: bool = True,
) -> Results:
    """Run a config from `load_config`, on the "monte-carlo" or the "exact" engine.

    Nothing is written unless `out` is given. Then `out/<name>/` gets what `roboadvise run` writes, with
    the figure unless `plot` is false.
    """
    if not isinstance(config, Config):
        raise TypeError("run takes a loaded config: run(load_config(path_or_mapping))")
    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, found {threads}")
    experiment = prepare(config, engine)
    if out is None:
        tables = compute(experiment, Threads(threads))
    else:
        from roboadvise_cli.runs.saving import run_and_save

        tables = run_and_save(experiment, Path(out), Threads(threads), plot)
    return Results(pd.DataFrame(tables.yearly), pd.DataFrame(tables.summary), pd.DataFrame(tables.by_period))
