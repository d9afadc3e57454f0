"""Build the Markov chain of market states, and find when it visits each.

Actions never move the market.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from roboadvise_cli.config.market import Market
from roboadvise_cli.config.values import DECIMAL_COMMA, ROUNDING
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.support.arrays import Flags, Floats, cached_arrays
from roboadvise_cli.support.errors import NoExactValueError, SettingError, quoted, suggest

_MOST_WORK = 3e10


@dataclass(frozen=True, eq=False)
class Chain:
    names: tuple[str, ...]
    transitions: Floats  # (from, to)
    start: Floats  # (states,) law of the first state


def build_chain(market: Market) -> Chain:
    start = market.start if isinstance(market.start, str) else tuple(market.start)
    return _chain(market.names, tuple(map(tuple, market.transitions)), start)


def reachable(transitions: Floats) -> Flags:
    """Return whether the chain can get there, in any number of steps including none.

    The shape is (from, to).
    """
    reach = np.eye(len(transitions), dtype=bool) | (transitions > 0)
    for _ in range(len(transitions).bit_length()):
        reach = reach @ reach
    return reach


def stationary_law(transitions: Floats) -> Floats | None:
    """Return the stationary law, or None if there is more than one."""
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
        weights[state] = weights[:state] @ matrix[:state, state]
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
            text = "this chain has no unique stationary distribution; "
            text += "set start to uniform, a state, or probabilities"
            raise SettingError("market.start", text)
        return law
    if start == "uniform":
        return np.full(len(names), 1 / len(names))
    if start not in names:
        remedy = suggest(start, ("stationary", "uniform", *names))
        raise SettingError("market.start", f"{quoted(start)} is not a state; {remedy}")
    return np.array([float(name == start) for name in names])


@cached_arrays
def occupancy(chain: Chain, periods: int) -> Floats:
    """Return the probability of each state in each period. The shape is (periods, states)."""
    laws = np.empty((periods, len(chain.names)))
    law = chain.start
    for period in range(periods):
        laws[period] = law
        law = law @ chain.transitions
        if _has_settled(period, law, laws[period]):
            laws[period + 1 :] = law
            break
    return laws


def _has_settled(step: int, law: Floats, before: Floats) -> bool:
    """Return whether further steps would change nothing but float noise. Only looked at now and then."""
    return step % 256 == 255 and bool((np.abs(law - before) <= 4e-16 * law + 1e-30).all())


def early_visits(chain: Chain, periods: int, count: int) -> Iterator[Floats]:
    """Yield for each period the probability that the state is s and was visited n times before, as (states,
    count).

    Stops early once every state has surely had `count` visits.
    """
    size = len(chain.names)
    if periods * count * size**2 * max(size / 8, 3) > _MOST_WORK:
        raise NoExactValueError(f"counting {count:,} visits over {periods:,} periods is too large")
    states = np.arange(size)
    # mass[s, n, x]: the market is in x, after n visits to s.
    mass = np.zeros((size, count, size))
    mass[:, 0] = chain.start
    for period in range(periods):
        here = mass[states, :, states]
        yield here
        mass[states, 1:, states] = here[:, :-1]
        mass[states, 0, states] = 0
        mass = mass @ chain.transitions
        if period % 64 == 63:
            mass[mass < 1e-30] = 0  # denormal numbers are slow
            if not mass.any():
                return


@cached_arrays
def return_probabilities(chain: Chain, periods: int, first_only: bool = False) -> Floats:
    """Return P(back in s, d periods after a visit), or back for the first time.

    Row 0 is zero. The shape is (periods, states).
    """
    back = np.zeros((periods, len(chain.names)))
    laws = np.eye(len(chain.names))
    for delay in range(1, periods):
        before, laws = laws, laws @ chain.transitions
        back[delay] = laws.diagonal()
        if first_only:
            np.fill_diagonal(laws, 0)
        if _has_settled(delay, laws, before):
            back[delay + 1 :] = 0 if first_only else back[delay]
            break
    return back


@cached_arrays
def later_visits(chain: Chain, horizon: Horizon) -> Floats:
    """Return the expected, discounted number of visits that follow one in this period.

    The shape is (states, periods).
    """
    within = np.cumsum(return_probabilities(chain, horizon.periods) * horizon.weights[:, None], axis=0)
    if horizon.infinite:
        within[:] = within[-1]
    return np.ascontiguousarray(within[::-1].T)


def periods_to_collect(chain: Chain, state: int, visits: int) -> float | None:
    """Return the expected number of periods up to and including that many visits.

    None if they may never come.
    """
    if visits == 0:
        return 0.0
    stopped = chain.transitions.copy()
    stopped[state] = 0
    reach = reachable(stopped)
    doomed = (reach & ~reach[:, state]).any(axis=1)
    if chain.start[doomed].any() or (visits > 1 and chain.transitions[state, doomed].any()):
        return None
    others = np.flatnonzero(~doomed & (np.arange(len(stopped)) != state))
    wait = np.linalg.solve(
        np.eye(len(others)) - stopped[np.ix_(others, others)], np.ones(len(others))
    ).astype(float)
    between = 1 + chain.transitions[state, others] @ wait
    return float(1 + chain.start[others] @ wait + (visits - 1) * between)


@cached_arrays
def first_visit(chain: Chain, periods: int) -> Floats:
    """Return the law of the period in which each state is first visited. The shape is (periods, states)."""
    timing = np.zeros((periods, len(chain.names)))
    for period, visits in enumerate(early_visits(chain, periods, 1)):
        timing[period] = visits[:, 0]
    return timing


def delayed(series: Floats, delays: Floats) -> Floats:
    """Return each series over time, spread forward by a law of delays and cut at the horizon."""
    from scipy import fft

    series = series[..., : len(delays)]
    length = fft.next_fast_len(series.shape[-1] + len(delays) - 1, real=True)
    spectrum = fft.rfft(series, length)
    spectrum *= fft.rfft(delays, length)
    return np.asarray(fft.irfft(spectrum, length, overwrite_x=True)[..., : len(delays)])
