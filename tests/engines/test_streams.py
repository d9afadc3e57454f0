import numba
import numpy as np
import pytest

from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.streams import build_sampler, pick, splitmix


@numba.njit
def outputs(key, count):
    return [splitmix(key, position + 1) for position in range(count)]


@numba.njit
def picked(sampler, draw):
    return pick(sampler, np.uint64(0), np.uint32(draw))


def test_splitmix_gives_its_published_outputs():
    assert outputs(np.uint64(1234567), 3) == [6457827717110365317, 3203168211198807973, 9817491932198370423]


@pytest.mark.parametrize("law", [[0.1] * 10 + [0], [0, 0.7, 0.2, 0.1, 0, 0], [1 / 3] * 3 + [0], [0, 1, 0]])
def test_no_draw_enters_an_outcome_of_probability_zero(law):
    sampler = build_sampler(np.array([law], dtype=float))
    edges = [int(end) + step for end in sampler.ends[0] for step in (-1, 0)]
    assert all(law[picked(sampler, draw)] > 0 for draw in (0, 2**32 - 1, *edges) if 0 <= draw < 2**32)


def test_merged_moments_keep_a_small_variance_around_a_large_mean():
    values = 1e6 + np.random.default_rng(0).normal(0, 1e-3, 1000)
    parts = [
        Moments(len(part), np.array([part.mean(), part.var() * len(part)]))
        for part in np.split(values, [1, 400])
    ]
    whole = parts[0].merged(parts[1]).merged(parts[2])
    assert whole.std_error == pytest.approx(values.std(ddof=1) / 1000**0.5, rel=1e-6)
