"""How people answer: from a few options, and often as they did before."""

import itertools

import numpy as np
import pytest

from roboadvise_cli import InputError, InputWarning, bounds, load_config, run
from roboadvise_cli.model.portfolios import best_at, build_switches
from tests.helpers import (
    BOTH_TRAITS,
    advisor_of,
    belief_after,
    histories,
    played,
    problem_of,
    random_answers,
    summary_of,
)

WEIGHT = {"distribution": "weight", "sd": 0.1}
FIVE = {
    "shared": True,
    "change": 0.01,
    "offered": [0, 0.25, 0.5, 0.75, 1],
    "mistakes": WEIGHT | {"lapse": 0.05, "lapse_shares": [0.1, 0.2, 0.4, 0.2, 0.1]},
}


# Each mean and standard error is from 100,000 trials of a literal simulation that shares no code with ours.
@pytest.mark.parametrize(
    ("settings", "regrets"),
    [
        ({"investor": FIVE}, [(0.116419, 25e-6), (0.032852, 112e-6), (0.028206, 51e-6)]),
        (
            {"investor": {"shared": True, "change": 0.01, "inertia": 0.6}, "advisor": {"C": 2}},
            [(0.109405, 37e-6), (0.037134, 179e-6), (0.031030, 103e-6)],
        ),
        (
            {"investor": BOTH_TRAITS, "advisor": {"every": 20}},
            [(0.114448, 65e-6), (0.027789, 105e-6), (0.024783, 112e-6)],
        ),
    ],
)
def test_regrets_agree_with_a_literal_simulation(settings, regrets):
    models = ["investor_only", "robo_advisor", "periodic"]
    found, (means, errors) = (
        summary_of({"simulation.trials": 1e5, "models": models}, settings),
        np.array(regrets).T,
    )
    assert (abs(found["regret"] - means) < 4 * np.hypot(errors, found["regret_std_error"])).all()


def test_she_picks_the_option_nearest_her_aim_or_lapses_by_the_shares():
    problem, random = problem_of({"investor": FIVE}), np.random.default_rng(0)
    picks = np.rint(random.normal(problem.choices.risk[1, 9], 0.1, 200_000) * 4).clip(0, 4).astype(int)
    picks = np.where(
        random.random(200_000) < 0.05, random.choice(5, 200_000, p=[0.1, 0.2, 0.4, 0.2, 0.1]), picks
    )
    assert problem.mistakes[1].matrix[9, ::-1] == pytest.approx(np.bincount(picks) / 200_000, abs=0.004)


@pytest.mark.parametrize("seed", range(12))
def test_with_full_inertia_each_answer_is_the_nearest_to_the_one_before(seed):
    advisor = advisor_of("periodic", {"investor.inertia": 1}, random_answers(seed))
    risk, trials = advisor.problem.offer.risk, played(advisor, 20)
    for states, answers, asked in zip(trials.states, trials.answers, trials.asked, strict=True):
        weights = risk[states[asked], answers[asked]]
        for state, before, weight in zip(states[asked][1:], weights, weights[1:], strict=False):
            assert abs(weight - before) == pytest.approx(abs(risk[state] - before).min(), abs=1e-11)
    assert trials.asked[:, 0].all()


@pytest.mark.parametrize("answers", [(1, 1, 1), (1, 2, 2), (0, 3, 0)])
def test_the_belief_matches_listing_every_history_of_changes_and_repeats(answers):
    investor = FIVE | {"theta": [3, 4, 6], "change": 0.2, "inertia": 0.6}
    problem, states, periods = problem_of({"investor": investor}), (0, 2, 1), (0, 1, 3)
    expected = np.zeros(3)
    for path, thinks in itertools.product(
        itertools.product(range(3), repeat=4), itertools.product((0, 1), repeat=2)
    ):
        chance = np.prod([0.8 * (a == b) + 0.2 / 3 for a, b in itertools.pairwise(path)])
        fresh = [
            problem.mistakes[s].matrix[path[t], a] for s, t, a in zip(states, periods, answers, strict=True)
        ]
        chance *= fresh[0]
        for ask, thought in enumerate(thinks, start=1):
            chance *= 0.4 * fresh[ask] if thought else 0.6 * (answers[ask] == answers[ask - 1])
        expected[path[-1]] += chance
    found = np.empty((1, 3))
    found = belief_after(problem, histories(states, answers, [3, 2, 0]))
    assert found[0] == pytest.approx(expected / expected.sum(), abs=1e-9)


def test_adaptive_asks_at_most_once_if_she_always_repeats_herself():
    settings = {"investor": FIVE | {"change": 0.03}, "models": ["adaptive"], "simulation": {"trials": 500}}
    assert (
        summary_of({"investor.inertia": 1}, settings)["asks"].item()
        <= 1
        < summary_of(base=settings)["asks"].item() / 3
    )


def test_under_inertia_run_simulates_and_says_why():
    with pytest.warns(InputWarning, match=r"exact columns of .* are left empty: she has inertia"):
        found = summary_of({"investor.inertia": 0.5, "simulation.trials": 100})
    assert found["regret"].notna().all() and found["regret_exact"].isna().tolist() == [False, True, True]
    with pytest.raises(InputError, match=r"inertia.*--engine monte-carlo"):
        summary_of({"investor.inertia": 0.5}, engine="exact")


@pytest.mark.parametrize(
    ("investor", "reason"),
    [({"inertia": 0.1}, "inertia"), ({"offered": [0, 1], "mistakes": WEIGHT}, "options")],
)
def test_optimal_and_bounds_refuse(investor, reason):
    for study in (bounds, run):
        with pytest.raises(InputError, match=reason):
            study({"investor": investor, "models": ["optimal"]})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"investor.inertia": 60}, "investor.inertia: .*did you mean 60%"),
        ({"investor.inertia": -0.1}, "investor.inertia"),
        ({"investor.offered": []}, "investor.offered: needs at least one"),
        ({"investor.offered": [0, 25, 50, 75, 100]}, "investor.offered.1: .*did you mean 25%"),
        ({"investor.offered": [0, 0.5, 0.5, 0.75, 1]}, "investor.offered: lists 0.5 twice"),
        ({"investor.offered": {"step": 1e-5}}, "investor.offered: .*limit"),
        ({"investor.offered": None}, "lapse_shares: needs investor.offered"),
        ({"investor.mistakes.lapse_shares": [0.5, 0.5]}, "lapse_shares: give a list of 5"),
        ({"investor.mistakes.lapse_shares": [0.1] * 5}, "lapse_shares: they sum to 0.5"),
        ({"investor.mistakes.distribution": "uniform"}, "investor.offered needs mistakes in the weight"),
    ],
)
def test_a_bad_value_names_its_key(changes, words):
    with pytest.raises(InputError, match=words):
        load_config({"investor": FIVE}, changes)


@pytest.mark.parametrize(
    "settings", [{}, {"investor.theta": [4]}, {"portfolios.weights": [0.1, 0.3, 0.35, 1]}]
)
def test_the_guide_table_finds_the_portfolio_that_a_search_finds(settings):
    choices = problem_of(settings).choices
    switches, low, high = build_switches(choices), choices.theta[0], choices.theta[-1]
    for state, edges in enumerate(choices.switches):
        near = np.r_[edges, np.nextafter(edges, 0), np.linspace(low, high, 500)].clip(low, high)
        assert [best_at(switches, state, theta) for theta in near] == choices.best_for(state, near).tolist()
