"""Compiled code on vectors, against NumPy and exact sums."""

import math

import numpy as np
import pytest

from roboadvise_cli.model.belief import expectation, predict, update
from roboadvise_cli.support.jit import compile_cached, uncached
from roboadvise_cli.support.vectors import WIDTH, lesser, lowest_bit, packed, padded, rows_like


def compiled(function):
    return uncached(compile_cached(function))


def one_answer(belief, prior, emission, values):
    predict(belief, prior, 0.9)
    return update(belief, emission, 0.2), expectation(belief, values)


def capped(table, costs):
    cost = packed(costs)
    rows = rows_like(table, cost)
    for index in range(len(table)):
        rows[index] = lesser(4 * rows[index] - 1, cost) * (rows[index] > 0.3)


def test_the_filter_is_right_whether_or_not_its_profiles_fill_whole_vectors():
    step = compiled(one_answer)
    for count in (1, 7, 8, 9, 62, 500):
        belief, prior, emission, values = given = np.random.default_rng(count).random((4, count))
        joint = (0.9 * belief + 0.1 * prior) * (0.8 * emission + 0.2)
        arrays = padded(given)
        expected = math.fsum(joint), math.fsum(joint * values) / math.fsum(joint)
        assert step(*arrays) == pytest.approx(expected, 1e-9)
        assert not arrays[0, count:].any()


@pytest.mark.parametrize("width", [1, WIDTH])
def test_one_rule_serves_numbers_and_vectors(width):
    table, costs = np.random.default_rng(0).random((20, width)), np.linspace(1, 3, width)
    expected = np.where(table > 0.3, np.minimum(4 * table - 1, costs), 0)
    compiled(capped)(table, tuple(costs.tolist()))
    assert np.array_equal(table, expected)


def test_the_lowest_bit():
    find = compiled(lambda bits: lowest_bit(bits))
    assert [find(np.uint64(bits)) for bits in (1, 12, 2**63, 2**64 - 1)] == [0, 2, 63, 0]
