"""One trial of a run, period by period."""

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.engines import replay
from roboadvise_cli.engines.world import build_world
from roboadvise_cli.model.problem import build_problem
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
    problem = build_problem(config)
    world, choices = build_world(problem), problem.choices
    trials = replay.draw_trials(world, config.simulation.seed, trial, 1)
    true, states, answers = trials.true[0], trials.states[0], trials.answers[0]
    shared: Table = {
        "period": list(range(1, len(states) + 1)),
        "state": [problem.chain.names[state] for state in states],
        "theta": choices.theta[true].tolist(),
        "best_weight": choices.risk[states, true].tolist(),
    }
    table: Table = {}
    for model in config.models:
        description = experiment.advisor(model)
        advisor = description.build(problem)
        actions = replay.play(advisor, trials, description.clairvoyant)
        scores = replay.each_period(world, advisor.menu, trials, actions)
        asked = actions[0] == ASK
        own: Table = {
            "asked": asked.tolist(),
            "answer": np.where(asked, choices.reading[states, answers], np.nan).tolist(),
            "weight": np.where(
                asked, choices.risk[states, answers], advisor.menu.risk[states, actions[0]]
            ).tolist(),
            "reward": scores.reward[0].tolist(),
            "regret": scores.regret[0].tolist(),
        }
        append_rows(table, {"model": model}, shared | own)
    return table
