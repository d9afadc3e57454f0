"""One trial of a run, period by period."""

import numpy as np

from roboadvise_cli.engines.simulation import Simulation
from roboadvise_cli.runs.experiment import Experiment
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.tabular import Table, append_rows


def trace(experiment: Experiment, trial: int) -> Table:
    """A row for each model and period."""
    config = experiment.config
    if not 0 <= trial < config.simulation.trials:
        raise InputError(
            f"--trial counts from 0, so it must be below the run's {config.simulation.trials:,} trials"
        )
    table: Table = {}
    for model in config.models:
        simulation = Simulation(experiment.advisor(model).build(config), config.simulation.seed)
        problem, (path,) = simulation.advisor.problem, simulation.play(trial, 1, paths=True).paths
        asked, states = simulation.asked(path), path["state"]
        columns: Table = {
            "period": list(range(1, len(path) + 1)),
            "state": [problem.chain.names[state] for state in states],
            "theta": problem.choices.theta[path["true"]].tolist(),
            "best_weight": problem.choices.risk[states, path["true"]].tolist(),
            "asked": asked.tolist(),
            "answer": np.where(asked, problem.offer.reading[states, path["column"] * asked], np.nan).tolist(),
            "weight": simulation.held(path, "risk").tolist(),
            "reward": path["reward"].tolist(),
            "regret": path["regret"].tolist(),
        }
        append_rows(table, {"model": model}, columns)
    return table
