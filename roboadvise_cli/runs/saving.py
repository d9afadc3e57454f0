"""Running an experiment into its results folder, carrying on from a checkpoint if there is one."""

from pathlib import Path

from roboadvise_cli.config.write import config_hash, resolved_yaml
from roboadvise_cli.identity import code_identity
from roboadvise_cli.runs.checkpoint import Checkpoint
from roboadvise_cli.runs.executor import Executor
from roboadvise_cli.runs.experiment import Experiment, Progress, compute
from roboadvise_cli.runs.folder import ResultsFolder
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.tabular import to_csv


def run_and_save(
    experiment: Experiment,
    out: Path,
    executor: Executor,
    plot: bool,
    progress: Progress = lambda done, total: None,
) -> Tables:
    config = experiment.config
    folder = ResultsFolder(out, config.name)
    folder.check()
    settings = config_hash(config)
    with folder.locked():
        sampling = experiment.engine == "monte-carlo"
        checkpoint = Checkpoint(folder.checkpoint if sampling else None, _identity(experiment, settings))
        tables = compute(experiment, executor, checkpoint, progress)
        with checkpoint.keeping():
            files = {f"{name}.csv": to_csv(table) for name, table in vars(tables).items() if table}
            files["config.yaml"] = resolved_yaml(config).encode()
            if plot:
                from roboadvise_cli.figures.experiment import draw_experiment
                from roboadvise_cli.figures.style import render

                files[f"{config.name}.png"] = render(
                    lambda: draw_experiment(tables, config.name, config), "png"
                )
            facts = {"engine": experiment.engine, "seed": config.simulation.seed, "config_hash": settings}
            folder.publish(files, facts | _advisor_digests(experiment))
        checkpoint.discard()
    return tables


def _identity(experiment: Experiment, settings: str) -> str:
    return f"{settings} {code_identity()} {_advisor_digests(experiment)}"


def _advisor_digests(experiment: Experiment) -> dict[str, dict[str, str]]:
    if not experiment.own_advisors:
        return {}
    from roboadvise_cli.advisors.custom import code_digest

    return {"advisors": {name: code_digest(name) for name in experiment.own_advisors}}
