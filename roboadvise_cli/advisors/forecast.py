"""What a belief says: her θ, and the answer that she would give, each with an interval."""

from collections.abc import Iterator

import numpy as np

from roboadvise_cli.advisors.memory import Filter, fade_until, new_filter
from roboadvise_cli.advisors.policy import Explanation, recall
from roboadvise_cli.model.answers import by_portfolio
from roboadvise_cli.model.behaviour import NO_WEIGHT, next_answer
from roboadvise_cli.model.events import Events
from roboadvise_cli.model.portfolios import Levels
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import for_rows, kernel, places
from roboadvise_cli.support.tabular import Coded

_CREDIBLE_TAIL = 0.025
_MISSED = 0.1  # the most that the interval for her next answer leaves out
_CELLS_AT_ONCE = 2**18
_COLUMNS = ("theta_low", "theta_high", "expected_weight", "weight_low", "weight_high")


def assess(believed: Problem, log: Events, state: int, reason: Coded) -> Explanation:
    """What the belief says of each client."""
    theta, best, fresh, *rest = np.concatenate(list(_assessments(believed, log.answers, state)), axis=1)
    return Explanation(theta, reason, dict(zip(_COLUMNS, rest, strict=True)), (best, fresh))


def forecast(laws: Floats, levels: Levels) -> Floats:
    """(3, rows), from laws over the levels: the mean of her answer, and the ends of its 90% interval."""
    low, high = _narrowed(laws, levels.edges)
    return np.array([np.einsum("cl,l->c", laws, levels.risk), levels.edges[low], levels.edges[high + 1]])


def beliefs_after(believed: Problem, log: Events, state: int) -> Iterator[tuple[slice, Floats]]:
    """The present belief about each client, for some clients at a time."""
    memory, clients = new_filter(believed, 1), len(log.starts) - 1
    size = max(_CELLS_AT_ONCE // max(believed.mistakes[state].matrix.shape), 1)
    for first in range(0, clients, size):
        beliefs = np.empty((min(size, clients - first), believed.population.prior.shape[1]))
        for_rows(follow, len(log.state))(memory, log, first, state, beliefs)
        yield slice(first, first + size), beliefs


def _assessments(believed: Problem, log: Events, state: int) -> Iterator[Floats]:
    theta, levels = believed.population.values[state], believed.offer.levels[state]
    best = believed.choices.risk[state, believed.population.true[state]]
    chances = by_portfolio(believed.mistakes[state].matrix, levels)
    previous = log.latest(believed.offer.risk[log.state, log.answer], NO_WEIGHT)
    for clients, beliefs in beliefs_after(believed, log, state):
        interval = theta[_central(beliefs, _CREDIBLE_TAIL)]
        laws = next_answer(believed.behaviour, beliefs @ chances, levels, previous[clients])
        yield np.vstack(
            [
                np.einsum("cp,mp->mc", beliefs, [theta, best, chances @ levels.risk]),
                interval,
                forecast(laws, levels),
            ]
        )


@kernel
def follow(memory: Filter, log: Events, first: int, state: int, beliefs: Floats) -> None:
    """Fill each row of `beliefs` with the present belief about a client, from client `first` on."""
    for row in range(len(beliefs)):
        recall(memory, log, first + row, 0.0)
        fade_until(memory, 0, state, 0.0, False)
        belief = memory.beliefs[0, memory.model.group[state]]
        for index in places(len(belief)):
            beliefs[row, index] = belief[index]


def _narrowed(laws: Floats, edges: Floats) -> Ints:
    """A heap at one end, such as all in, leaves part of that end's 5% unused. The other end may use it."""
    rows = np.arange(len(laws))
    low, high = _central(laws, _MISSED / 2)
    below = np.pad(np.cumsum(laws, axis=1), ((0, 0), (1, 0)))
    higher_low = (below[:, 1:] <= (below[rows, high + 1] - 1 + _MISSED)[:, None]).sum(axis=1)
    lower_high = (below[:, 1:-1] < (below[rows, low] + 1 - _MISSED)[:, None]).sum(axis=1)
    from_below = edges[higher_low] - edges[low] >= edges[high + 1] - edges[lower_high + 1]
    return np.where(from_below, [higher_low, high], [low, lower_high])


def _central(laws: Floats, tail: float) -> Ints:
    """(2, rows): the first and the last outcome of an interval that leaves out at most `tail` at each end."""
    below = np.cumsum(laws, axis=1)[:, :-1]
    return np.array([(below <= tail).sum(axis=1), (below < 1 - tail).sum(axis=1)])
