"""What to do for each client now, by the rules that the simulation plays."""

from typing import Any

import numpy as np

from roboadvise_cli.advisors.description import Histories
from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.reading.choices import ChoiceLog
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.errors import warn
from roboadvise_cli.support.tabular import Table


def advise(problem: Problem, log: ChoiceLog, state: int, advisor: str, period: int = 0) -> Table:
    """A row for each client in the log, whether or not she has answered in this state."""
    rows = np.flatnonzero(log.state == state)
    rows = rows[np.argsort(log.client[rows], kind="stable")]
    counts = np.bincount(log.client[rows], minlength=len(log.clients))
    answers = read_as_answers(problem, state, log.choice[rows])
    rule, shelf = describe(advisor).advise, problem.shelf
    assert rule is not None
    found = rule(
        problem,
        Histories(np.r_[0, np.cumsum(counts)], log.client[rows], log.state[rows], answers),
        state,
        period,
    )
    named = (
        {"portfolio": _unless(found.ask, np.array(shelf.names, dtype=object)[found.portfolio])}
        if shelf.names
        else {}
    )
    return {
        "client": log.clients,
        "state": [problem.chain.names[state]] * len(counts),
        "answers": counts.tolist(),
        "theta": _unless(np.isnan(found.theta), found.theta),
        "action": ["ask" if asking else "invest" for asking in found.ask.tolist()],
        "weight": [None] * len(counts) if shelf.names else _unless(found.ask, shelf.weights[found.portfolio]),
        **named,
        **{name: _unless(np.isnan(values), values) for name, values in found.columns.items()},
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
