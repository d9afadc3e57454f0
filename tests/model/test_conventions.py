import numpy as np
import pytest

from roboadvise_cli import InputWarning
from roboadvise_cli.model.chain import periods_to_collect
from roboadvise_cli.model.grids import even_grid, nearest
from tests.helpers import problem_of, random_settings, summary_of


def test_the_first_state_is_stationary():
    assert problem_of().chain.start == pytest.approx([0.25, 0.5, 0.25], abs=1e-15)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.accepting("no-effect")
def test_each_choice_is_the_best_of_all_portfolios(seed):
    problem = problem_of(base=random_settings(seed))
    for state in problem.states:
        means, dispersions = problem.feasible.moments(state)
        utilities = means - problem.choices.theta[:, None] * dispersions
        tied = utilities >= utilities.max(axis=1, keepdims=True) - 1e-15
        assert (problem.choices.dispersion[state] == np.where(tied, dispersions, np.inf).min(axis=1)).all()


def test_a_tie_goes_to_the_safer_portfolio():
    problem = problem_of()
    # At θ = 2.5 the best weight in the medium state is 0.84375, half-way between two on offer.
    assert problem.feasible.weights[problem.choices.portfolio[1, 3]] == 0.8437


def test_half_way_rounds_up_whatever_the_float_noise():
    grid = even_grid(2.2, 8.3, 0.1)
    for halves in ((grid[:-1] + grid[1:]) / 2, grid[:-1] + 0.05, grid[1:] - 0.05):
        assert nearest(grid, halves).tolist() == list(range(1, 62))


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.accepting("no-effect")
def test_she_is_right_on_average(seed):
    for law in problem_of({"investor.mistakes.bias": 0}, random_settings(seed)).mistakes:
        assert law.matrix.sum(axis=1) == pytest.approx(1, abs=1e-14)
        assert law.matrix @ law.theta == pytest.approx(law.theta, abs=1e-12)


def test_on_an_uneven_theta_the_window_is_tilted_exponentially():
    law = problem_of({"investor.theta": [1, 2, 4, 5, 8], "investor.mistakes.r": 3}).mistakes[0]
    slopes = np.diff(np.log(law.matrix[2, :4])) / np.diff(law.theta[:4])
    assert slopes == pytest.approx(slopes[0]) and law.matrix[2, 4] == 0
    assert law.matrix[1].tolist() == [0, 1, 0, 0, 0]  # no neighbour above within reach


def test_a_shared_choice_is_read_as_its_midpoint_with_one_warning():
    overrides = {"investor.theta": {"min": 0.5, "max": 5, "step": 0.1}, "sweep": {"advisor.C": [1, 2]}}
    assert problem_of(overrides).choices.reading[0, :13] == pytest.approx([1.05] * 12 + [1.7])
    with pytest.warns(InputWarning, match=r"in low, θ 0\.5 to 1\.6") as caught:
        summary_of(overrides, engine="exact")
    assert len(caught) == 1


def test_never_asking_acts_on_the_least_theta():
    regret = [
        summary_of({"advisor.C": 0, "investor.fixed_theta": theta}).loc["robo_advisor"]
        for theta in (2.2, 2.3)
    ]
    assert regret[0]["regret"] == regret[0]["asks"] == 0 < regret[1]["regret"]


def test_the_time_to_collect_asks_in_a_two_state_chain():
    states = {name: {"mean": 0.01, "volatility": 0.05} for name in "ab"}
    chain = problem_of(
        {"market": {"states": states, "transitions": [[0.9, 0.1], [0.3, 0.7]], "start": "a"}}
    ).chain
    # Ten periods to leave a, and then b comes back every four.
    assert periods_to_collect(chain, 1, 6) == pytest.approx(1 + 10 + 5 * 4)
    trapped = problem_of(
        {"market": {"states": states, "transitions": [[0.9, 0.1], [0, 1]], "start": "a"}}
    ).chain
    assert periods_to_collect(trapped, 0, 2) is None


def test_points_of_a_sweep_share_what_they_can():
    one, other = problem_of({"investor.kappa": 0.001}), problem_of({"advisor.C": 2})
    assert one.choices is other.choices and one.chain is other.chain and one.mistakes[0] is other.mistakes[0]
