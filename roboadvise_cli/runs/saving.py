"""Running an experiment into its results folder, carrying on from a checkpoint if there is one."""

from pathlib import Path
from typing import Any

from roboadvise_cli.config.write import config_hash, resolved_yaml
from roboadvise_cli.identity import code_identity
from roboadvise_cli.progress import Progress, no_progress
from roboadvise_cli.runs.checkpoint import Checkpoint
from roboadvise_cli.runs.executor import Executor
from roboadvise_cli.runs.experiment import Experiment, compute
from roboadvise_cli.runs.folder import ResultsFolder
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.tabular import Table, to_csv


def run_and_save(
    experiment: Experiment,
    out: Path,
    executor: Executor,
    plot: bool,
    progress: Progress = no_progress,
) -> Tables:
    config = experiment.config
    folder = ResultsFolder(out, config.name)
    folder.check()
    facts = describe(experiment)

    def save(tables: Tables) -> None:
        drawing = None
        if plot:
            from roboadvise_cli.figures.experiment import draw_experiment
            from roboadvise_cli.figures.style import render

            drawing = render(lambda: draw_experiment(tables, config.name, config), "png")
        publish(folder, experiment, vars(tables), drawing, facts)

    if experiment.engine == "exact":
        # No checkpoint, so the disk is not touched until the engine has accepted every point.
        tables = compute(experiment, executor, progress=progress)
        with folder.locked():
            save(tables)
        return tables
    with folder.locked():
        checkpoint = Checkpoint(folder.checkpoint, f"{facts} {code_identity()}")
        tables = compute(experiment, executor, checkpoint, progress)
        with checkpoint.keeping():
            save(tables)
        checkpoint.discard()
    return tables


def describe(experiment: Experiment) -> dict[str, Any]:
    """For the manifest: what the results depend on, besides the product's own code."""
    config = experiment.config
    facts = {"engine": experiment.engine, "seed": config.simulation.seed, "config_hash": config_hash(config)}
    if not experiment.own_advisors:
        return facts
    from roboadvise_cli.advisors.custom import code_digest

    return facts | {"advisors": {name: code_digest(name) for name in experiment.own_advisors}}


def publish(
    folder: ResultsFolder,
    experiment: Experiment,
    tables: dict[str, Table],
    drawing: bytes | None,
    facts: dict[str, Any],
) -> None:
    files = {f"{name}.csv": to_csv(table) for name, table in tables.items() if table}
    files["config.yaml"] = resolved_yaml(experiment.config).encode()
    if drawing is not None:
        files[f"{folder.path.name}.png"] = drawing
    folder.publish(files, facts)
