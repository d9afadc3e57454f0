import json
import math

import numpy as np
import pytest

from roboadvise_cli import load_config
from roboadvise_cli.studies.bounds.study import find_bounds
from tests.helpers import BASELINE, advisor_of


def test_the_baseline(cli):
    found = json.loads(cli("bounds", BASELINE, "--json").out)
    for state in found["states"].values():
        counts = [state[name] for name in ("chebyshev", "hoeffding", "hoeffding_as_printed", "exact")]
        assert counts == [74_401, 34_470, 5_745, 7_107]
        assert state["failure_as_printed"] == pytest.approx(0.0314, abs=5e-5)
    assert found["states"]["medium"]["expected_periods"] == pytest.approx(2 * 7107, rel=1e-3)
    assert "up to a constant" in cli("bounds", BASELINE).out


@pytest.mark.parametrize("delta", [0.6, 0.15, 0.003])
@pytest.mark.parametrize(
    ("steps", "mistakes"),
    [
        (range(3, 10), {"r": 2}),
        (range(3, 10), {"r": 3, "distribution": "normal", "sd": 1}),
        ([3, 4, 6, 7, 9, 10], {"r": 3}),
    ],
)
def test_the_least_number_matches_convolving_one_answer_at_a_time(steps, mistakes, delta):
    overrides = {"investor.theta": list(steps), "investor.mistakes": mistakes}
    advisor = advisor_of("robo_advisor", overrides)
    steps, last_failure = np.array(steps), 0
    for true, chances in enumerate(advisor.problem.mistakes[0].matrix):
        one, total = np.bincount(steps, chances), np.ones(1)
        for count in range(1, 400):
            total = np.convolve(total, one)
            rounded = np.searchsorted(
                (steps[:-1] + steps[1:]) * count, 2 * np.arange(len(total)), side="right"
            )
            if total[rounded != true].sum() > delta / 3 + 1e-12:
                last_failure = max(last_failure, count)
    assert (
        find_bounds(load_config({}, overrides), delta, 0.01).facts["states"]["low"]["exact"]
        == last_failure + 1
        < 350
    )


def test_without_mistakes_one_ask_is_enough_and_the_theorems_follow():
    overrides = {"investor.mistakes.r": 0, "simulation.discount": 0.9}
    found = find_bounds(load_config({}, overrides), 0.1, 0.001)
    assert {(state["chebyshev"], state["exact"]) for state in found.facts["states"].values()} == {(1, 1)}
    assert found.r_max == pytest.approx(abs(0.002 + 0.9545 * 0.0105 - 8.3 * 0.9545**2 * 0.0025 - 0.0008))
    assert found.finite_horizon_steps == pytest.approx(120**2 * found.r_max * 3 / 0.001 * math.log(10))
    infinite = found.r_max * 3 / (0.001 * 0.1**2) * math.log(10) * math.log(found.r_max / (0.001 * 0.1))
    assert found.infinite_horizon_steps == pytest.approx(infinite)


@pytest.mark.parametrize("assignment", ["investor.mistakes.bias=1", "investor.theta.min=0.5"])
def test_where_theta_can_never_be_found_it_says_so(cli, assignment):
    outcome = cli("bounds", BASELINE, "--json", "--set", assignment)
    assert json.loads(outcome.out)["states"]["low"]["exact"] is None
    assert "no number of asks is enough" in outcome.err


@pytest.mark.parametrize(
    "flags", [("--delta", "0"), ("--delta", "5"), ("--delta", "nan"), ("--epsilon", "-1")]
)
def test_bad_flags(cli, flags):
    assert flags[0] in cli("bounds", BASELINE, *flags, status=2).err
