"""The commands `init`, `check` and `schema`."""

from pathlib import Path
from typing import Annotated

import typer

from roboadvise_cli.studies.flags import Assignments, ConfigFiles, load
from roboadvise_cli.support.errors import InputError, printable


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The config to write.")] = Path(
        "experiment.yaml"
    ),
) -> None:
    """Write a commented config to start from.

    \b
    Example:
      roboadvise init study.yaml
    """
    from roboadvise_cli.config.load import shipped_config
    from roboadvise_cli.support.files import check_output_file
    from roboadvise_cli.support.publishing import publish

    check_output_file(file)
    if file.exists():
        raise InputError(f"{file}: this file exists, and init never replaces one; give another name")
    publish({file: [shipped_config("baseline").read_bytes()]})
    print(f"Wrote {file}. Edit it, then: roboadvise run {file}")


def check(configs: ConfigFiles, assignments: Assignments = None) -> None:
    """Validate configs and describe them, without running. Your own code is imported and tried.

    \b
    Example:
      roboadvise check configs/baseline.yaml --set investor.theta.min=0.5
    """
    loaded = [load(path, assignments) for path in configs]
    from roboadvise_cli.cli.overview import overview
    from roboadvise_cli.runs.experiment import prepare

    for config in (one for one in loaded if one.uncertain):
        from roboadvise_cli.studies.sensitivity.draws import Inputs

        with config.source.locating():
            Inputs(config)  # which checks each law
    for experiment in [prepare(config, rehearse=True) for config in loaded]:
        print(printable("\n".join(overview(experiment))))


def schema() -> None:
    """Print the config's JSON Schema, for completion in editors.

    \b
    Example:
      roboadvise schema > config.schema.json
    """
    from roboadvise_cli.config.write import json_schema

    print(json_schema(), end="")
