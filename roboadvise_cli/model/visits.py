"""When, and how often, the chain visits each state. Actions never move the market."""

from collections.abc import Iterator

import numpy as np

from roboadvise_cli.model.chain import Chain, reachable
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.support.arithmetic import product
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.caching import cached_arrays
from roboadvise_cli.support.errors import NoExactValueError

_MOST_WORK = 3e10


@cached_arrays
def occupancy(chain: Chain, periods: int) -> Floats:
    """(periods, states): the probability of each state in each period."""
    laws = np.empty((periods, len(chain.names)))
    law = chain.start
    for period in range(periods):
        laws[period] = law
        law = product(law, chain.transitions)
        if _has_settled(period, law, laws[period]):
            laws[period + 1 :] = law
            break
    return laws


def _has_settled(step: int, law: Floats, before: Floats) -> bool:
    """Whether further steps would change nothing but float noise. Only looked at now and then."""
    return step % 256 == 255 and bool((np.abs(law - before) <= 4e-16 * law + 1e-30).all())


def early_visits(chain: Chain, periods: int, count: int) -> Iterator[Floats]:
    """For each period, (states, count): P(the state is s, and was visited n times before).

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
        mass = product(mass, chain.transitions)
        if period % 64 == 63:
            mass[mass < 1e-30] = 0  # denormal numbers are slow
            if not mass.any():
                return


@cached_arrays
def return_probabilities(chain: Chain, periods: int, first_only: bool = False) -> Floats:
    """(periods, states): P(back in s, d periods after a visit), or back for the first time. Row 0 is zero."""
    back = np.zeros((periods, len(chain.names)))
    laws = np.eye(len(chain.names))
    for delay in range(1, periods):
        before, laws = laws, product(laws, chain.transitions)
        back[delay] = laws.diagonal()
        if first_only:
            np.fill_diagonal(laws, 0)
        if _has_settled(delay, laws, before):
            back[delay + 1 :] = 0 if first_only else back[delay]
            break
    return back


@cached_arrays
def later_visits(chain: Chain, horizon: Horizon) -> Floats:
    """(states, periods): the expected, discounted number of visits that follow one in this period."""
    within = np.cumsum(return_probabilities(chain, horizon.periods) * horizon.weights[:, None], axis=0)
    if horizon.infinite:
        within[:] = within[-1]
    return np.ascontiguousarray(within[::-1].T)


def periods_to_collect(chain: Chain, state: int, visits: int) -> float | None:
    """The expected number of periods up to and including that many visits. None if they may never come."""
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
    between = 1 + product(chain.transitions[state, others], wait)
    return float(1 + product(chain.start[others], wait) + (visits - 1) * between)


@cached_arrays
def first_visit(chain: Chain, periods: int) -> Floats:
    """(periods, states): the law of the period in which each state is first visited."""
    timing = np.zeros((periods, len(chain.names)))
    for period, visits in enumerate(early_visits(chain, periods, 1)):
        timing[period] = visits[:, 0]
    return timing


def delayed(series: Floats, delays: Floats) -> Floats:
    """Each series over time, spread forward by a law of delays and cut at the horizon."""
    length = 1 << (2 * len(delays) - 1).bit_length()
    spectrum = np.einsum("...f,f->...f", np.fft.rfft(series, length), np.fft.rfft(delays, length))
    return np.fft.irfft(spectrum, length)[..., : len(delays)]


def unchanged(change: float, count: int) -> Floats:
    """For each gap of 0 to `count` - 1 periods, the chance that she is not drawn afresh in it."""
    return np.cumprod(np.r_[1.0, np.full(count - 1, 1 - change)], dtype=float)
