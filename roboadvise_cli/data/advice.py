"""What to do for each client now, by the rules that the simulation plays."""

from typing import Any

import numpy as np

from roboadvise_cli.advisors.adaptive import Adaptive
from roboadvise_cli.advisors.algorithm_one import AlgorithmOne
from roboadvise_cli.arrays import Flags, Floats, Ints
from roboadvise_cli.data.choices import ChoiceLog
from roboadvise_cli.errors import warn
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.tabular import Table


def advise(problem: Problem, log: ChoiceLog, state: int, advisor: str, period: int = 0) -> Table:
    """A row for each client in the log, whether or not she has answered in this state."""
    here = log.state == state
    clients, answers = log.client[here], read_as_answers(problem, state, log.choice[here])
    counts = np.bincount(clients, minlength=len(log.clients))
    if advisor == "adaptive":
        starts = np.r_[0, np.cumsum(counts)]
        found = Adaptive(problem).assess(state, period, starts, answers[np.argsort(clients, kind="stable")])
        theta, ask, held = found.mean.tolist(), found.ask, problem.choices.portfolio[state, found.held]
        extra = {"theta_low": found.low.tolist(), "theta_high": found.high.tolist()}
    else:
        rule = AlgorithmOne(problem)
        totals = np.bincount(clients, problem.choices.reading[state, answers], len(counts)).astype(float)
        estimates, ask = rule.estimates(counts, totals), counts < problem.C[state]
        theta = _unless(ask & (counts == 0), rule.menu.theta[estimates])
        held = rule.menu.portfolio[state, estimates]
        extra = {"average": _unless(counts == 0, totals / np.maximum(counts, 1))}
    shelf = problem.shelf
    if shelf.names:
        extra = {"portfolio": _unless(ask, np.array(shelf.names, dtype=object)[held]), **extra}
    return {
        "client": log.clients,
        "state": [problem.chain.names[state]] * len(counts),
        "answers": counts.tolist(),
        "theta": theta,
        "action": ["ask" if asking else "invest" for asking in ask.tolist()],
        "weight": [None] * len(counts) if shelf.names else _unless(ask, shelf.weights[held]),
        **extra,
    }


def read_as_answers(problem: Problem, state: int, chosen: Floats) -> Ints:
    """For each choice, a θ whose portfolio is nearest: by weight, or in a catalogue by dispersion."""
    shelf, portfolios = problem.shelf, problem.choices.portfolio[state]
    if shelf.names:
        dispersions = shelf.moments(state)[1]
        offered, given = dispersions[portfolios], dispersions[chosen.astype(int)]
        strays = ~np.isin(chosen, portfolios)
    else:
        offered, given = shelf.weights[portfolios], chosen
        strays = (given < offered.min() - 0.005) | (given > offered.max() + 0.005)
    levels, answers = np.unique(offered, return_index=True)
    if strays.any():
        least, most = (shelf.label(int(portfolios[answers[end]])) for end in (0, -1))
        warn(
            f"{strays.sum():,} of {len(chosen):,} choices in {problem.chain.names[state]} are ones "
            "that no θ would make "
            f"(it chooses from {least} to {most}); each is read as the nearest that some θ would"
        )
    # Half-way, the safer portfolio is taken: that of the larger θ.
    return np.asarray(answers[np.searchsorted((levels[:-1] + levels[1:]) / 2 + 1e-12 * levels[-1], given)])


def _unless(empty: Flags, values: Any) -> list[Any]:
    cells = values.astype(object)
    cells[empty] = None
    return list(cells)
