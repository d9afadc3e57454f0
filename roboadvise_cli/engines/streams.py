"""Draw random numbers as a function of seed, trial and period, and sample from tables.

The generator is SplitMix64 (Steele, Lea and Flood, 2014), whose nth output needs only n. The seed's
stream gives each trial a key, and the key's stream gives that trial its draws:

- output t + 1 is period t's: the high 32 bits move the market, the low 32 bits make her mistake;
- output -(s + 2³²·n) is her profile in the group of states s after n changes: the high 32 bits pick it,
  and the low 32 bits say how long it lasts;
- output 2⁶¹ + t says whether she repeats herself, if she is asked in period t;
- output 2⁶⁰ + t says whether she comes forward in period t, and whether she replies if she is asked;
- output 2⁵⁹ + t is the return of period t, if anyone looks at it;
- output 2⁶² seeds the random numbers of a user's own advisor.

A user's own investor gets NumPy generators, which are seeded with the key itself.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import compile_inline

Bits = Any  # an unsigned integer in compiled code; signed ones would bring checks for negative indices

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
_GUIDE_BITS = 8
ONE = np.uint64(1)


@compile_inline
def splitmix(key: Bits, position: Bits) -> Bits:
    bits = np.uint64(key) + np.uint64(position) * _GAMMA
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    return bits ^ (bits >> np.uint64(31))


@compile_inline
def trial_key(seed: Bits, trial: int) -> Bits:
    # The seed is mixed first, so that no two seeds walk the same stream a few steps apart.
    return splitmix(splitmix(seed, 1), trial + 1)


@compile_inline
def period_draws(key: Bits, period: int) -> tuple[Bits, Bits]:
    """Return 32 bits for the market and 32 for her mistake."""
    bits = splitmix(key, period + 1)
    return np.uint32(bits >> np.uint64(32)), np.uint32(bits)


@compile_inline
def profile_draws(key: Bits, group: Bits, changes: int) -> tuple[Bits, Bits]:
    """Return 32 bits to pick her profile, and 32 for its `lifetime`."""
    bits = splitmix(key, -(group + (changes << 32)))
    return np.uint32(bits >> np.uint64(32)), np.uint32(bits)


@compile_inline
def inertia_draw(key: Bits, period: int) -> float:
    """Return the draw that says whether she repeats herself, uniform from 0 up to 1."""
    return float(np.uint32(splitmix(key, 2**61 + period)) / 2.0**32)


@compile_inline
def contact_draws(key: Bits, period: int) -> tuple[float, float]:
    """Return the draws for coming forward and for replying, each uniform from 0 up to 1."""
    bits = splitmix(key, 2**60 + period)
    return float(np.uint32(bits >> np.uint64(32)) / 2.0**32), float(np.uint32(bits) / 2.0**32)


@compile_inline
def return_draw(key: Bits, period: int) -> Bits:
    return np.uint32(splitmix(key, 2**59 + period))


@compile_inline
def advisor_seed(key: Bits) -> Bits:
    return np.uint32(splitmix(key, 2**62))


@compile_inline
def lifetime(log_unchanged: float, draw: Bits) -> int:
    """Return the periods until she is next drawn again: the geometric law of a chance of change in each."""
    if log_unchanged == 0:
        return NEVER
    periods = math.log((draw + 0.5) / 2.0**32) / log_unchanged
    return 1 + int(periods) if periods < NEVER else NEVER


@compile_inline
def pick_evenly(first: Bits, width: Bits, draw: Bits) -> Bits:
    """Return one of `width` consecutive outcomes, all equally likely."""
    return np.uint32(first + ((np.uint64(draw) * np.uint64(width)) >> np.uint64(32)))


class Sampler(NamedTuple):
    """Rows of discrete laws, sampled by inverting their distribution functions."""

    ends: Ints  # (rows, outcomes): an outcome takes the draws below its end and not below the one before
    guide: Ints  # (rows, 256): where to start looking, given a draw's top 8 bits


def build_sampler(laws: Floats) -> Sampler:
    cumulative = np.cumsum(laws, axis=1)
    # Dividing by the total ends the last possible outcome at exactly 2³², so no draw can pass it.
    ends = np.ceil(cumulative / cumulative[:, -1:] * 2.0**32).astype(np.uint64)
    starts = np.arange(2**_GUIDE_BITS, dtype=np.uint64) << np.uint64(32 - _GUIDE_BITS)
    return Sampler(
        ends, np.array([np.searchsorted(row, starts, side="right") for row in ends], dtype=np.uint32)
    )


@compile_inline
def pick(sampler: Sampler, row: Bits, draw: Bits) -> Bits:
    outcome = np.uint64(sampler.guide[row, np.uint64(draw) >> np.uint64(32 - _GUIDE_BITS)])
    while draw >= sampler.ends[row, outcome]:
        outcome += ONE
    return outcome
