"""Compiled code on vectors, against plain Python and exact sums."""

import math

import numpy as np
import pytest

from roboadvise_cli.model.belief import predict, update
from roboadvise_cli.support.bits import lowest_bit
from roboadvise_cli.support.jit import compile_cached, uncached
from roboadvise_cli.support.vectors import WIDTH, expectation, lesser, packed, padded, rows_like


def compiled(function):
    return uncached(compile_cached(function))


def one_answer(belief, prior, emission, values):
    predict(belief, prior, 0.9)
    return update(belief, emission, 0.2), expectation(belief, values)


def capped(table, costs):
    cost = packed(costs)
    rows = rows_like(table, cost)
    for index in range(len(table)):
        rows[index] = lesser(1 / rows[index] - 1, cost) * (rows[index] <= 0.7)


def test_the_filter_gives_the_same_bits_compiled_as_in_python_and_is_right():
    step = compiled(one_answer)
    for count in (1, 7, 8, 9, 62, 500):
        belief, prior, emission, values = given = np.random.default_rng(count).random((4, count))
        joint = (0.9 * belief + 0.1 * prior) * (0.8 * emission + 0.2)
        in_python, in_numba = padded(given), padded(given)
        found = step(*in_numba)
        assert found == one_answer(*in_python) and np.array_equal(in_python, in_numba)
        assert found == pytest.approx((math.fsum(joint), math.fsum(joint * values) / math.fsum(joint)), 1e-9)
        assert not in_numba[0, count:].any()


@pytest.mark.parametrize("width", [1, WIDTH])
def test_one_rule_serves_numbers_and_vectors(width):
    table, costs = np.random.default_rng(0).random((20, width)), np.linspace(1, 3, width)
    expected = np.where(table <= 0.7, np.minimum(1 / table - 1, costs), 0)
    for rule in (capped, compiled(capped)):
        rule(found := table.copy(), tuple(costs.tolist()))
        assert np.array_equal(found, expected)


def test_the_lowest_bit():
    for find in (lowest_bit, compiled(lambda bits: lowest_bit(bits))):
        assert [find(np.uint64(bits)) for bits in (1, 12, 2**63, 2**64 - 1)] == [0, 2, 63, 0]
