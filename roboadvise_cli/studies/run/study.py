"""Run experiments into their folders."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import pandas as pd

from roboadvise_cli.config.load import PAPER_EXPERIMENTS, ConfigLike, shipped_config
from roboadvise_cli.config.schema import Config
from roboadvise_cli.results.folder import ResultsFolder, facts_of, publish
from roboadvise_cli.results.result import PathLike
from roboadvise_cli.runs.checkpoint import Checkpoint
from roboadvise_cli.runs.cluster import executor_for
from roboadvise_cli.runs.compute import compute
from roboadvise_cli.runs.executor import Executor, Threads
from roboadvise_cli.runs.experiment import Experiment, prepare
from roboadvise_cli.runs.loading import as_config, load_config
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.studies.run.claims import claims_of
from roboadvise_cli.studies.run.result import Results
from roboadvise_cli.support import publishing
from roboadvise_cli.support.csv_writer import csv_pieces
from roboadvise_cli.support.doubts import Accept, takes_accept
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.files import check_output_file
from roboadvise_cli.support.identity import code_identity


@takes_accept
def run(
    config: ConfigLike,
    *,
    engine: str = "monte-carlo",
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    plot: bool = True,
    accept: Accept = None,
) -> Results:
    """Run an experiment: every model at every point of its sweep.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline.
    engine : {"monte-carlo", "exact"}, default "monte-carlo"
        Whether to sample trials, with exact values beside them, or to give the exact values alone.
    threads : int, optional
        Threads here, or in each worker. By default there is one for each core.
    workers : int, optional
        Start a local Dask cluster of so many processes. A script must then make this call under
        ``if __name__ == "__main__":``.
    scheduler : str, optional
        The address of a running Dask scheduler to join.
    out : path, optional
        `out/<name>/` gets the tables, the config and a manifest. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.

    Returns
    -------
    Results
        The tables.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> results = ra.run({"models": ["never", "robo_advisor"]})
    >>> results.summary[["model", "regret", "regret_exact"]].round(4)
              model  regret  regret_exact
    0         never  0.0237        0.0236
    1  robo_advisor  0.0146        0.0145
    """
    (results,) = run_each([as_config(config)], out, engine, plot, threads, workers, scheduler)
    return results


def run_each(
    configs: Sequence[Config],
    out: PathLike | None,
    engine: str = "monte-carlo",
    plot: bool = True,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Results]:
    """Yield the results of each config. Every config is checked before the first one runs."""
    connection = executor_for(threads, workers, scheduler)
    if out is not None:
        _check_folders(configs, Path(out))
    experiments = [prepare(config, engine) for config in configs]
    with nullcontext(Threads(threads)) if engine == "exact" else connection as executor:
        for experiment in experiments:
            if out is None:
                yield _results(experiment, compute(experiment, executor))
            else:
                yield _run_into(ResultsFolder(Path(out), experiment.config.name), experiment, executor, plot)


def reproduce(out: Path) -> list[dict[str, Any]]:
    """Run the paper's experiments. Gives the rows of `claims.csv`."""
    check_output_file(out / "claims.csv")
    configs = [load_config(shipped_config(name)) for name in PAPER_EXPERIMENTS]
    rows = [
        {"experiment": results.name, **claim._asdict()}
        for results in run_each(configs, out)
        for claim in claims_of(results.name, results._tables)
    ]
    publishing.publish({out / "claims.csv": csv_pieces(pd.DataFrame(rows))})
    return rows


def _check_folders(configs: Sequence[Config], out: Path) -> None:
    taken: dict[str, Config] = {}
    for config in configs:
        if (twin := taken.get(config.name.casefold())) is not None:
            text = f"{twin.source} and {config.source} would both write {out / config.name}"
            raise InputError(f"{text}; give each its own name")
        taken[config.name.casefold()] = config
        ResultsFolder(out, config.name).check()


def _results(experiment: Experiment, tables: Tables) -> Results:
    config = experiment.config
    return Results(**tables.by_name, name=config.name, config=config, manifest=facts_of(experiment))


def _run_into(folder: ResultsFolder, experiment: Experiment, executor: Executor, plot: bool) -> Results:
    """Run the experiment into its folder. It carries on from a checkpoint, if there is one."""
    facts = facts_of(experiment)

    def save(tables: Tables) -> Results:
        results = _results(experiment, tables)
        publish(folder, experiment, tables.by_name, results._pictures() if plot else {}, facts)
        return results

    if experiment.engine == "exact":
        # No checkpoint, so the disk is not touched until the engine has accepted every point.
        return save(compute(experiment, executor))
    with folder.locked():
        checkpoint = Checkpoint(folder.checkpoint, f"{facts} {code_identity()}")
        tables = compute(experiment, executor, checkpoint)
        with checkpoint.keeping():
            results = save(tables)
        checkpoint.discard()
    return results
