"""`init`, `check` and `schema`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roboadvise_cli.cli.options import Assignments, ConfigFiles, load
from roboadvise_cli.cli.output import print_table
from roboadvise_cli.errors import InputError, listed
from roboadvise_cli.labels import percent, point_label

if TYPE_CHECKING:
    from roboadvise_cli.model.problem import Problem
    from roboadvise_cli.runs.experiment import Experiment

_THETA_SHOWN = 7
_RUNS_SHOWN = 12


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The config to write.")] = Path(
        "experiment.yaml"
    ),
) -> None:
    """Write a commented config to start from.

    \b
    Example:
      roboadvise init mine.yaml
    """
    from roboadvise_cli.config.shipped import shipped_config
    from roboadvise_cli.files import check_output_file, write_atomically

    check_output_file(file)
    if file.exists():
        raise InputError(f"{file}: this file exists, and init never replaces one; give another name")
    write_atomically(file, shipped_config("baseline").read_bytes())
    print(f"Wrote {file}. Edit it, then: roboadvise run {file}")


def check(configs: ConfigFiles, assignments: Assignments = None) -> None:
    """Validate configs and describe them, without running. Your own advisors are imported and tried.

    \b
    Example:
      roboadvise check mine.yaml --set investor.theta.min=0.5
    """
    loaded = [load(path, assignments) for path in configs]
    from roboadvise_cli.runs.experiment import prepare

    for experiment in [prepare(config) for config in loaded]:
        _describe(experiment)


def schema() -> None:
    """Print the config's JSON Schema, for completion in editors.

    \b
    Example:
      roboadvise schema > config.schema.json
    """
    from roboadvise_cli.config.write import json_schema

    print(json_schema(), end="")


def _describe(experiment: "Experiment") -> None:
    from roboadvise_cli.model.problem import build_problem, describe_shared_choices

    config, point = experiment.config, experiment.points[0]
    settings, problem = point.settings, build_problem(point.settings)
    simulation, theta = settings.simulation, problem.population.theta
    print(f"{config.source} is valid: the experiment {config.name}")
    if point.swept:
        print(f"  Sweep: {len(experiment.points):,} points. Shown here: {point_label(point.swept)}")
    horizon = (
        f"infinite (cut at {simulation.length:,} periods)"
        if problem.horizon.infinite
        else f"{simulation.length:,} periods"
    )
    print(f"  Models: {listed(settings.models)}")
    print(
        f"  Horizon: {horizon}, discount {simulation.discount:g}; {simulation.trials:,} trials, "
        f"seed {simulation.seed}"
    )
    size = "any value" if theta.continuous else f"{len(theta.values):,} values"
    risk, law = settings.investor.risk.measure, settings.investor.mistakes.distribution
    print(
        f"  Investor: θ {size} from {theta.low:g} to {theta.high:g}; κ {problem.kappa * 100:g}%; "
        f"{law} mistakes; {risk}"
    )
    _print_states(problem)
    shared = describe_shared_choices(problem)
    verdict = f"fails: {shared}" if shared else "holds: the choice is invertible in every state"
    print(f"  Assumption 3.1 {verdict}.")


def _print_states(problem: "Problem") -> None:
    choices, names = problem.choices, problem.chain.names
    rows = [[names[s], percent(problem.chain.start[s], 1), str(problem.C[s])] for s in problem.states]
    last = len(choices.theta) - 1
    shown = sorted({round(step * last / (_THETA_SHOWN - 1)) for step in range(_THETA_SHOWN)})
    for row, portfolios in zip(rows, choices.portfolio, strict=True):
        row += [problem.shelf.label(portfolios[index]) for index in shown]
    print("  Each state, and the portfolio chosen across Θ:")
    print_table(
        ["  state", "at start", "C", *(f"θ = {choices.theta[index]:.4g}" for index in shown)],
        [["  " + row[0], *row[1:]] for row in rows],
    )
    for state, runs in choices.shared_ranges.items():
        ranges = (
            f"{problem.shelf.label(choices.portfolio[state, first])} for θ {choices.theta[first]:.6g} "
            f"to {choices.theta[end]:.6g}"
            for first, end in runs
        )
        print(f"  In {names[state]}: {listed(ranges, _RUNS_SHOWN)}")
