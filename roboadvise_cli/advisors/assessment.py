"""Report what a belief says of her θ and of her next answer, each with an interval.

`believed` is the problem as the advisor assumes it. The *levels* are the distinct portfolios that she can
answer with, safest first, and a *law* is a probability for each of them.
"""

from collections.abc import Iterator

import numpy as np

from roboadvise_cli.advisors.memory import Filter, new_filter, survival_until
from roboadvise_cli.advisors.policy import Assessment, recall
from roboadvise_cli.model.answers import by_portfolio
from roboadvise_cli.model.behaviour import NO_WEIGHT, next_answer
from roboadvise_cli.model.belief import mix_with_prior
from roboadvise_cli.model.events import Histories
from roboadvise_cli.model.portfolios import Levels
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import compile_cached

_CREDIBLE_TAIL = 0.025
_MISSED = 0.1  # the most that the interval for her next answer leaves out
_CELLS_AT_ONCE = 2**18
_COLUMNS = ("theta_low", "theta_high", "expected_weight", "weight_low", "weight_high")


def assess(believed: Problem, histories: Histories, state: int, intervals: bool = True) -> Assessment:
    """Return what the belief says after each history. The `intervals` take most of the time."""
    theta, mean_answer, *rest = np.concatenate(
        list(_assessments(believed, histories, state, intervals)), axis=1
    )
    return Assessment(theta, dict(zip(_COLUMNS, rest, strict=False)), mean_answer)


def forecast(laws: Floats, levels: Levels) -> Floats:
    """Return the mean of her answer, and the ends of its 90% interval.

    The input is laws over the levels. The shape is (3, rows).
    """
    low, high = _narrowed(laws, levels.edges)
    return np.array([laws @ levels.risk, levels.edges[low], levels.edges[high + 1]])


def beliefs_after(believed: Problem, histories: Histories, state: int) -> Iterator[tuple[slice, Floats]]:
    """Yield the present belief after each history, for some histories at a time."""
    memory, size = (
        new_filter(believed, 1),
        max(_CELLS_AT_ONCE // max(believed.mistakes[state].matrix.shape), 1),
    )
    for first in range(0, len(histories.first), size):
        some = histories.select(part := slice(first, first + size))
        beliefs = np.empty((len(some.first), believed.population.prior.shape[1]))
        _fill_beliefs(memory, some, state, beliefs)
        yield part, beliefs


def _assessments(believed: Problem, histories: Histories, state: int, intervals: bool) -> Iterator[Floats]:
    theta, offer, events = believed.population.values[state], believed.offer, histories.events
    levels = offer.levels[state]
    emission = by_portfolio(believed.mistakes[state].matrix, levels)
    previous = np.r_[offer.risk[events.state, events.answer], NO_WEIGHT][histories.latest(histories.answered)]
    for part, beliefs in beliefs_after(believed, histories, state):
        found = [np.array([theta, emission @ levels.risk]) @ beliefs.T]
        if intervals:
            laws = next_answer(believed.behaviour, beliefs @ emission, offer, state, previous[part])
            found += [theta[_central(beliefs, _CREDIBLE_TAIL)], forecast(laws, levels)]
        yield np.vstack(found)


@compile_cached
def _fill_beliefs(memory: Filter, histories: Histories, state: int, beliefs: Floats) -> None:
    for row in range(len(beliefs)):
        recall(memory, histories, row, 0.0)
        stored, prior = memory.beliefs[0, memory.model.group[state]], memory.model.prior[state]
        survival = survival_until(memory, 0, state, 0.0, False)
        for index in range(beliefs.shape[1]):
            beliefs[row, index] = mix_with_prior(stored[index], prior[index], survival)


def _narrowed(laws: Floats, edges: Floats) -> Ints:
    """Return the first and last level of a 90% interval for each law.

    A point mass at one end, such as all in, leaves part of that end's 5% unused, and the other end may then
    use it.
    """
    rows = np.arange(len(laws))
    low, high = _central(laws, _MISSED / 2)
    below = np.pad(np.cumsum(laws, axis=1), ((0, 0), (1, 0)))
    higher_low = (below[:, 1:] <= (below[rows, high + 1] - 1 + _MISSED)[:, None]).sum(axis=1)
    lower_high = (below[:, 1:-1] < (below[rows, low] + 1 - _MISSED)[:, None]).sum(axis=1)
    from_below = edges[higher_low] - edges[low] >= edges[high + 1] - edges[lower_high + 1]
    return np.where(from_below, [higher_low, high], [low, lower_high])


def _central(laws: Floats, tail: float) -> Ints:
    """Return the first and the last outcome of an interval that leaves out at most `tail` at each end.

    The shape is (2, rows).
    """
    below = np.cumsum(laws, axis=1)[:, :-1]
    return np.array([(below <= tail).sum(axis=1), (below < 1 - tail).sum(axis=1)])
