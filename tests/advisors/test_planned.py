import itertools

import numpy as np
import pytest

from roboadvise_cli.advisors.adaptive.plan import Planner
from roboadvise_cli.advisors.adaptive.planned_policy import make_plans
from roboadvise_cli.support import disk_cache
from tests.helpers import advisor_of, belief_after, histories, played, problem_of, random_people, summary_of

TINY = {
    "theta": [3, 4, 6],
    "prior": [1, 2, 3],
    "shared": True,
    "scale": {"low": 1, "medium": 1.3, "high": 0.7},
    "change": 0.2,
    "kinds": [
        {"fraction": 0.7, "mistakes": {"distribution": "weight", "sd": 0.05}},
        {"fraction": 0.3, "mistakes": {"r": 2, "lapse": 0.3}},
    ],
}


def adaptive(investor, trials=100_000, **advisor):
    settings = {"investor": investor, "advisor": advisor, "models": ["adaptive"]}
    return summary_of({"simulation.trials": trials}, settings).loc["adaptive"]


@pytest.mark.accepting("no-effect")
def test_the_belief_matches_listing_every_history():
    problem = problem_of({"investor": TINY})
    prior = np.outer([1, 2, 3], [0.7, 0.3]).ravel() / 6
    heard = {0: (0, 2), 1: (2, 0), 4: (1, 1)}  # period: state and answer
    expected = np.zeros(6)
    for path in itertools.product(range(6), repeat=5):
        chance = prior[path[0]] * np.prod(
            [0.8 * (a == b) + 0.2 * prior[b] for a, b in itertools.pairwise(path)]
        )
        for period, (state, answer) in heard.items():
            chance *= problem.mistakes[state].matrix[path[period], answer]
        expected[path[-1]] += chance
    states, answers = np.array(list(heard.values())).T
    found = belief_after(problem, histories(states, answers, [4, 3, 0]))
    assert found[0] == pytest.approx(expected / expected.sum(), abs=1e-10)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.accepting("no-effect")
def test_it_holds_what_is_best_under_a_belief_updated_in_every_period(seed):
    advisor = advisor_of("adaptive", base=random_people(seed))
    problem, trials = advisor.problem, played(advisor, 3)
    population, choices, change = problem.population, problem.choices, problem.behaviour.change
    for states, answers, acts in zip(trials.states, trials.answers, trials.held, strict=True):
        beliefs = population.prior.copy()
        for state, answer, action in zip(states, answers, acts, strict=True):
            if action < 0:
                alike = choices.portfolio[state] == choices.portfolio[state, answer]
                posterior = beliefs[state] * problem.mistakes[state].matrix[:, alike].sum(axis=1)
                beliefs[slice(None) if population.shared else state] = posterior / posterior.sum()
            else:
                worth = (
                    choices.mean[state]
                    - beliefs[state] @ population.values[state] * choices.dispersion[state]
                )
                assert worth[action] == pytest.approx(worth.max(), abs=1e-11)
            beliefs = (1 - change) * beliefs + change * population.prior


@pytest.mark.parametrize(
    ("change", "optimum"), [(0.005, 0.0063447013), (0.02, 0.0116173036), (0.05, 0.0165842055)]
)
def test_with_no_mistakes_it_is_within_two_percent_of_the_known_optimum(change, optimum):
    found = adaptive({"shared": True, "change": change, "mistakes": {"r": 0}})
    assert optimum - 5 * found["regret_std_error"] < found["regret"] < 1.02 * optimum


def test_as_change_vanishes_it_nears_the_optimum_for_the_papers_investor():
    assert adaptive({"change": 1e-9})["regret"] == pytest.approx(0.00748487, rel=0.01)


@pytest.mark.parametrize("shared", [True, False])
def test_it_beats_every_fixed_interval_and_is_best_when_it_assumes_the_true_rate(shared):
    investor = {"shared": shared, "change": 0.02}
    regret = adaptive(investor)["regret"]
    sweep = {"investor": investor, "models": ["periodic"], "sweep": {"advisor.every": list(range(1, 61))}}
    assert regret < 0.6 * summary_of(base=sweep, engine="exact")["regret"].min()
    assert all(regret < adaptive(investor, assumed_change=rate)["regret"] for rate in (0.005, 0.06))


def test_it_never_asks_one_who_is_new_in_every_period():
    assert adaptive({"change": 1}, 100)["asks"] == 0


@pytest.mark.parametrize(
    "investor", [{}, {"change": 0.02}, {"shared": True}, {"shared": True, "change": 0.02}]
)
def test_no_gap_is_longer_than_max_gap(investor):
    for asked in played(advisor_of("adaptive", {"investor": investor, "advisor.max_gap": 7}), 50).asked:
        assert asked[0] and np.diff(np.r_[np.flatnonzero(asked), len(asked)]).max() == 7


def test_the_plan_allows_for_the_discount():
    """With one answer that reveals θ and no change, asking pays just if the discounted gain covers κ."""
    market = {"states": {"only": {"mean": 0.01, "volatility": 0.05}}}
    settings = {
        "market": market,
        "simulation": {"discount": 0.8, "trials": 50},
        "models": ["never", "adaptive"],
    }
    investor = {"shared": True, "mistakes": {"r": 0}}
    worth = summary_of({"investor": investor}, settings)["regret_exact"]["never"]
    for factor, asks in ((0.9, 1), (1.1, 0)):
        found = summary_of({"investor": investor | {"kappa": factor * worth}}, settings)
        assert found["asks"]["adaptive"] == asks


PATCHY = {"theta": [3, 4, 6], "shared": True, "change": 0.02, "response": 0.5, "response_sd": 0.2}


@pytest.mark.parametrize(
    "investor", [PATCHY | {"inertia": 0.2, "initiative": {"otherwise": 0.01}}, {"change": 0.02}]
)
@pytest.mark.accepting("no-effect")
def test_one_pass_for_several_costs_gives_what_a_pass_for_each_does(investor):
    settings = {"investor": investor, "advisor": {"min_gap": 3, "max_gap": 20}, "simulation.periods": 30}
    advisor = advisor_of("adaptive", settings)
    planner, costs = Planner(advisor.believed, advisor.spacing), np.geomspace(1e-5, 1e-2, 5)
    passes = [planner.backwards(some, range(30)) for some in (costs, *costs[:, None])]
    for together, *apart in zip(*passes, strict=True):
        assert np.array_equal(together.due, np.concatenate([one.due for one in apart], axis=-1))
        saving = np.concatenate([one.saving for one in apart], axis=-1)
        np.testing.assert_allclose(together.saving, saving, atol=1e-15)
    assert (together.due[..., 0] < together.due[..., -1]).any()


@pytest.mark.accepting("no-effect")
def test_plans_on_disk_are_those_of_these_settings_and_damage_costs_only_time(tmp_path, monkeypatch):
    def plans(**more):
        make_plans.cache_clear()
        advisor = advisor_of("adaptive", {"investor": PATCHY, "simulation.periods": 24} | more)
        found = make_plans(advisor.believed, advisor.spacing)[1]
        return found.due.tobytes(), found.saving.tobytes()

    changes = {
        "investor.kappa": 1e-4,
        "investor.change": 0.05,
        "investor.response": 0.6,
        "investor.inertia": 0.1,
        "investor.initiative.otherwise": 0.01,
        "advisor.min_gap": 2,
        "advisor.max_gap": 9,
        "advisor.discretion": "safer",
        "simulation.discount": 0.9,
        "simulation.periods": 25,
    }
    cases = [{}, *({key: value} for key, value in changes.items())]
    monkeypatch.setattr(disk_cache, "cache_folder", lambda: None)
    fresh = [plans(**case) for case in cases]
    assert len(set(fresh)) == len(cases)
    monkeypatch.setattr(disk_cache, "cache_folder", lambda: tmp_path)
    assert [plans(**case) for case in cases] == fresh
    with monkeypatch.context() as patch:
        patch.delattr(Planner, "backwards")
        assert [plans(**case) for case in cases] == fresh
    for path in tmp_path.glob("*.table"):
        path.write_bytes(path.read_bytes()[:-100])
    assert plans() == fresh[0]
