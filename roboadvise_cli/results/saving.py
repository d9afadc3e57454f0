"""What goes into a results folder."""

from typing import Any

from roboadvise_cli.advisors.custom import code_digest
from roboadvise_cli.config.write import config_hash, resolved_yaml
from roboadvise_cli.results.folder import ResultsFolder
from roboadvise_cli.runs.experiment import Experiment
from roboadvise_cli.support.tabular import Table, to_csv


def facts_of(experiment: Experiment) -> dict[str, Any]:
    """For the manifest: what the results depend on, besides the product's own code."""
    config = experiment.config
    facts = {"engine": experiment.engine, "seed": config.simulation.seed, "config_hash": config_hash(config)}
    if not experiment.own_advisors:
        return facts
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
