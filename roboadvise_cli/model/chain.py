"""The Markov chain of market states."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from roboadvise_cli.config.market import Market
from roboadvise_cli.config.values import DECIMAL_COMMA, ROUNDING
from roboadvise_cli.support.arithmetic import product
from roboadvise_cli.support.arrays import Flags, Floats
from roboadvise_cli.support.errors import SettingError, quoted, suggest


@dataclass(frozen=True, eq=False)
class Chain:
    names: tuple[str, ...]
    transitions: Floats  # (from, to)
    start: Floats  # (states,) law of the first state


def build_chain(market: Market) -> Chain:
    start = market.start if isinstance(market.start, str) else tuple(market.start)
    return _chain(market.names, tuple(map(tuple, market.transitions)), start)


def reachable(transitions: Floats) -> Flags:
    """(from, to): whether the chain can get there, in any number of steps including none."""
    reach = np.eye(len(transitions), dtype=bool) | (transitions > 0)
    for _ in range(len(transitions).bit_length()):
        reach = reach @ reach
    return reach


def stationary_law(transitions: Floats) -> Floats | None:
    """None where there is more than one."""
    # It is unique when some states can be reached from everywhere, and then it lives on those.
    recurrent = np.flatnonzero(reachable(transitions).all(axis=0))
    if not len(recurrent):
        return None
    # Grassmann, Taksar and Heyman's elimination has no subtraction, so rare moves keep their accuracy.
    matrix = transitions[np.ix_(recurrent, recurrent)]
    for last in range(len(matrix) - 1, 0, -1):
        matrix[:last, last] /= matrix[last, :last].sum()
        matrix[:last, :last] += np.outer(matrix[:last, last], matrix[last, :last])
    weights = np.ones(len(matrix))
    for state in range(1, len(matrix)):
        weights[state] = product(weights[:state], matrix[:state, state])
    law = np.zeros(len(transitions))
    law[recurrent] = weights / weights.sum()
    return law


@lru_cache(maxsize=64)
def _chain(
    names: tuple[str, ...], rows: tuple[tuple[float, ...], ...], start: str | tuple[float, ...]
) -> Chain:
    transitions = _transition_matrix(rows, names)
    return Chain(names, transitions, _start_law(start, names, transitions))


def _transition_matrix(rows: tuple[tuple[float, ...], ...], names: tuple[str, ...]) -> Floats:
    key = ("market", "transitions")
    if len(rows) != len(names):
        raise SettingError(key, f"has {len(rows)} rows for {len(names)} states; give one row for each state")
    for index, row in enumerate(rows):
        if len(row) != len(names):
            hint = f", and {DECIMAL_COMMA}" if len(row) > len(names) else ""
            text = f"has {len(row)} entries for {len(names)} states; give one for each state{hint}"
            raise SettingError((*key, index), text)
    matrix = np.array(rows, dtype=float)
    sums = matrix.sum(axis=1)
    for index in np.flatnonzero(np.abs(sums - 1) > ROUNDING).tolist():
        if np.all(np.abs(matrix.sum(axis=0) - 1) <= ROUNDING):
            text = "its columns sum to 1, not its rows, so it is transposed; write row: from, column: to"
            raise SettingError(key, text)
        raise SettingError(
            (*key, index), f"the row from {names[index]} sums to {sums[index]:g}; make it sum to 1"
        )
    normalised: Floats = matrix / sums[:, None]
    return normalised


def _start_law(start: str | tuple[float, ...], names: tuple[str, ...], transitions: Floats) -> Floats:
    if not isinstance(start, str):
        if len(start) != len(names) or abs(sum(start) - 1) > ROUNDING:
            raise SettingError("market.start", f"give {len(names)} probabilities that sum to 1")
        return np.divide(start, sum(start), dtype=float)
    if start == "stationary":
        law = stationary_law(transitions)
        if law is None:
            text = "this chain has no unique stationary law; set start to uniform, a state, or probabilities"
            raise SettingError("market.start", text)
        return law
    if start == "uniform":
        return np.full(len(names), 1 / len(names))
    if start not in names:
        mend = suggest(start, ("stationary", "uniform", *names))
        raise SettingError("market.start", f"{quoted(start)} is not a state; {mend}")
    return np.array([float(name == start) for name in names])
