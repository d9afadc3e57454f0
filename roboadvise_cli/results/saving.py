"""What goes into a results folder."""

from collections.abc import Iterable
from typing import Any

from roboadvise_cli.advisors.own.finding import file_digest
from roboadvise_cli.config.write import config_hash, resolved_yaml
from roboadvise_cli.results.folder import ResultsFolder
from roboadvise_cli.runs.experiment import Experiment
from roboadvise_cli.support.tabular import Table, csv_pieces


def facts_of(experiment: Experiment) -> dict[str, Any]:
    """For the manifest: what the results depend on, besides the product's own code."""
    config = experiment.config
    facts = {"engine": experiment.engine, "seed": config.simulation.seed, "config_hash": config_hash(config)}
    own = {name: file_digest(code.definition) or code.copy.digest for name, code in experiment.own.items()}
    # A file's hash does not cover the globals and the other files that the advisor reads.
    read = {
        name: code.copy.digest
        for name, code in experiment.own.items()
        if code.copy.modules or not file_digest(code.definition)
    }
    return facts | ({"advisors": own} if own else {}) | ({"advisor_state": read} if read else {})


def publish(
    folder: ResultsFolder,
    experiment: Experiment,
    tables: dict[str, Table],
    pictures: dict[str, bytes],
    facts: dict[str, Any],
) -> None:
    files: dict[str, Iterable[bytes]] = {
        f"{name}.csv": csv_pieces(table) for name, table in tables.items() if table
    }
    files["config.yaml"] = [resolved_yaml(experiment.config).encode()]
    folder.publish(files | {name: [picture] for name, picture in pictures.items()}, facts)
