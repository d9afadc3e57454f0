from functools import cache

import numpy as np
import pytest

from roboadvise_cli import InputError, load_config, run
from tests.helpers import assert_agrees, problem_of, random_settings, summary_of


def best_over_whole_histories(problem):
    """Assumes none of the structure that the product uses: a history is every state and answer so far."""
    choices, theta = problem.choices, problem.choices.theta

    @cache
    def value(states, answers):
        if len(states) == problem.horizon.periods:
            return 0.0
        chances = problem.chain.transitions[states[-1]] if states else problem.chain.start
        return sum(chance * act((*states, state), answers) for state, chance in enumerate(chances) if chance)

    def act(states, answers):
        state, law = states[-1], problem.mistakes[states[-1]].matrix
        belief = problem.population.prior[state].copy()
        for earlier, answer in zip(states, answers, strict=False):
            if earlier == state and answer is not None:
                belief *= law[:, answer]
        belief /= belief.sum()
        worth = choices.mean[state] - theta[:, None] * choices.dispersion[state]
        hold = (belief @ worth).max() + problem.horizon.discount * value(states, (*answers, None))
        ask = belief @ (law * worth).sum(axis=1) - problem.kappa
        for answer, chance in enumerate(belief @ law):
            ask += chance and chance * problem.horizon.discount * value(states, (*answers, answer))
        return max(hold, ask)

    return value((), ())


@pytest.mark.parametrize(
    ("kappa", "discount", "prior"), [(0, 1, None), (1e-4, 1, None), (3e-5, 0.9, [1, 3, 2, 5, 1])]
)
def test_a_tiny_problem_matches_brute_force(kappa, discount, prior):
    settings = {
        "market": {
            "states": {"a": {"mean": 0.006, "volatility": 0.04}, "b": {"mean": 0.012, "volatility": 0.05}},
            "transitions": [[0.7, 0.3], [0.4, 0.6]],
        },
        "investor": {
            "theta": [2, 4, 6, 8, 10],
            "prior": prior,
            "kappa": kappa,
            "mistakes": {"r": {"a": 2, "b": 4}},
        },
        "models": ["optimal"],
        "simulation": {"periods": 5, "discount": discount},
    }
    found = summary_of(base=settings, engine="exact").loc["optimal"]
    assert found["total"] == pytest.approx(best_over_whole_histories(problem_of(base=settings)), abs=1e-13)
    assert 0.5 < found["asks"] < 4.5


def test_on_the_baseline_it_halves_the_regret_and_adaptive_is_within_one_percent():
    summary = summary_of({"models": ["robo_advisor", "optimal", "adaptive"], "simulation.trials": 400_000})
    assert summary["regret_exact"][:2].tolist() == pytest.approx([0.01451281, 0.00748487], abs=1e-8)
    assert_agrees(summary[:2], "regret", "regret_std_error", "regret_exact")
    assert summary["regret"]["adaptive"] == pytest.approx(0.00748487, rel=0.01)


@pytest.mark.parametrize("seed", range(25))
def test_no_fixed_c_beats_it_and_its_simulation_agrees(seed):
    settings = random_settings(seed, for_optimal=True)
    best = summary_of({"models": ["optimal"]}, settings)
    assert_agrees(best, "regret", "regret_std_error", "regret_exact")
    counts = [settings["advisor"]["C"], *range(9), 1000]
    fixed = run(
        load_config(settings, {"models": ["robo_advisor"], "sweep": {"advisor.C": counts}}), engine="exact"
    )
    assert fixed.summary["regret"].min() >= best["regret_exact"]["optimal"] - 1e-11


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ({"investor.mistakes": {"distribution": "normal", "sd": 1}}, "not uniform"),
        ({"investor.theta.min": 0.5}, "not invertible"),
        ({"investor.theta.step": 0.01}, "limit of 250"),
    ],
)
def test_elsewhere_it_refuses_and_points_to_adaptive(overrides, reason):
    with pytest.raises(InputError, match=f"{reason}.*use adaptive"):
        summary_of({"models": ["optimal"]} | overrides)


@pytest.mark.parametrize("assumed", [{"r": 0}, {"r": 0.2}, {"bias": 2, "r": 0.5}])
def test_answers_that_the_assumed_law_rules_out_give_finite_results(assumed):
    summary = summary_of({"models": ["optimal", "adaptive"], "advisor.assumed_mistakes": assumed})
    assert np.isfinite(summary[["total", "regret", "asks"]]).all(axis=None)
    assert (summary["regret"] > 0.0075).all()
    assert_agrees(summary[:1], "regret", "regret_std_error", "regret_exact")
