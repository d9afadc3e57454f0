"""The expected values here come from an independent implementation."""

import itertools

import numpy as np
import pytest

from roboadvise_cli import InputError, InputWarning, load_config, run
from roboadvise_cli.config.load import shipped_config
from tests.helpers import advisor_of, assert_agrees, problem_of, summary_of

PORTFOLIOS = {
    "cash": ((0.002, 0), (0.002, 0), (0.002, 0)),
    "income": ((0.003, 0.006), (0.004, 0.008), (0.005, 0.01)),
    "balanced": ((0.004, 0.015), (0.0065, 0.02), (0.009, 0.025)),
    "growth": ((0.005, 0.03), (0.00875, 0.04), (0.0125, 0.05)),
}
IRREGULAR = {"investor.theta": (2 + np.sqrt(np.arange(2, 30))).tolist()}


def on_catalogue(theta, r, risk):
    catalogue = {
        name: {
            state: {"mean": mean, "volatility": sd}
            for state, (mean, sd) in zip(("low", "medium", "high"), laws, strict=True)
        }
        for name, laws in PORTFOLIOS.items()
    }
    span = dict(zip(("min", "max", "step"), theta, strict=True))
    return {
        "portfolios.catalogue": catalogue,
        "investor": {"theta": span, "mistakes": {"r": r}, "risk": risk},
    }


@pytest.mark.parametrize(
    ("overrides", "totals"),
    [
        ({}, (0.42225827, 0.4077454612, 0.3139455102)),
        ({"advisor.C": {"low": 1, "medium": 3, "high": 2}}, (0.42225827, 0.4123558926, 0.3139455102)),
        ({"market.start": "high"}, (0.4336730866, 0.4189344802, 0.3245891956)),
        ({"investor.mistakes": {"distribution": "normal", "sd": 1}}, (0.42225827, 0.409300575, 0.3205953297)),
        ({"investor.mistakes.bias": 0.5}, (0.42225827, 0.4061828077, 0.3149407162)),
        (
            {"investor.mistakes.bias": 0.5, "advisor.correction": 0.5},
            (0.42225827, 0.4071761158, 0.3149407162),
        ),
        ({"simulation.discount": 0.99}, (0.2465353532, 0.2350797367, 0.1832969838)),
        (
            {"simulation.discount": 0.99, "simulation.periods": "infinite"},
            (0.3518818917, 0.339856748, 0.2616212585),
        ),
        ({"investor.theta": {"min": 0.5, "max": 5, "step": 0.1}}, (0.5989314682, 0.5831986262, 0.4918002983)),
        (
            on_catalogue((0.05, 0.5, 0.01), 0.1, {"measure": "semideviation", "p": 2}),
            (0.4148811748, 0.3988400362, 0.3085807425),
        ),
        (
            on_catalogue((0.5, 3, 0.05), 0.5, {"measure": "quantile_deviation", "alpha": 0.05}),
            (0.4160829936, 0.401418701, 0.3134678468),
        ),
    ],
)
def test_totals_across_the_model(overrides, totals):
    summary = summary_of(overrides)
    assert summary["total_exact"].tolist() == pytest.approx(totals, abs=1e-9)
    assert_agrees(summary, "total", "total_std_error", "total_exact")
    assert_agrees(summary, "regret", "regret_std_error", "regret_exact")


@pytest.mark.parametrize(
    ("name", "value", "model", "year", "reward"),
    [
        ("learning_speed", None, "robo_advisor", 1, 0.035776633566),
        ("learning_speed", None, "robo_advisor", 2, 0.039986269171),
        ("learning_speed", None, "investor_only", 10, 0.031394551019),
        ("sample_complexity", 1, "robo_advisor", 1, 0.039659301634),
        ("sample_complexity", 2, "robo_advisor", 6, 0.041549671234),
        ("sample_complexity", 10, "robo_advisor", 10, 0.041687417494),
        ("mistakes", 0, "investor_only", 3, 0.032625826999),
        ("mistakes", 1, "robo_advisor", 4, 0.041337787146),
        ("mistakes", 2, "robo_advisor", 10, 0.041925286252),
        ("opportunity_cost", 0, "robo_advisor", 5, 0.041982924134),
        ("opportunity_cost", 0.0016, "robo_advisor", 1, 0.030125991976),
        ("resolution", 0.01, "robo_advisor", 10, 0.0417896),
        ("resolution", 0.5, "robo_advisor", 2, 0.0398856),
        ("resolution", 2, "robo_advisor", 7, 0.0410217),
        ("resolution", 1, "omniscient", 1, 0.0421298),
    ],
)
def test_yearly_rewards_of_the_papers_figures(name, value, model, year, reward):
    yearly = run(load_config(shipped_config(name)), engine="exact").yearly
    rows = yearly[(yearly["model"] == model) & (yearly["year"] == year)]
    (row,) = (rows if value is None else rows[rows.iloc[:, 0] == value]).itertuples()
    assert row.exact == pytest.approx(reward, abs=2e-6 if name == "resolution" else 1e-9)
    assert row.mean == row.ci_low == row.exact and row.std_error == 0


def test_an_irregular_theta_matches_listing_every_set_of_answers():
    advisor = advisor_of("robo_advisor", {"investor.theta": [2.3, 2.3 + 2**0.5, 4.4, 3 * 3**0.5, 7]})
    problem = advisor.problem
    theta, law = problem.choices.theta, problem.mistakes[0].matrix
    expected = 0
    for true, *answers in itertools.product(range(5), repeat=4):
        held = np.abs(theta - theta[answers].mean()).argmin()
        expected += law[true, answers].prod() / 5 * problem.choices.utility(0, held, theta[true])
    assert advisor.averaging.hold_reward(0, 3) == pytest.approx(expected, abs=1e-16)


def test_a_case_too_large_is_still_simulated_and_says_why():
    with pytest.warns(InputWarning, match="exact columns of robo_advisor are left empty.*too large"):
        summary = summary_of(IRREGULAR | {"advisor.C": 20})
    assert summary["total"].notna().all()
    assert summary["total_exact"].isna().tolist() == [False, True, False]


def test_the_exact_engine_alone_refuses_such_a_case():
    with pytest.raises(InputError, match=r"too large.*--engine monte-carlo"):
        summary_of(IRREGULAR | {"advisor.C": 20}, engine="exact")


def test_asking_always_is_the_investor_alone():
    totals = summary_of({"advisor.C": 10**9})[["total", "total_exact", "asks"]]
    assert totals.loc["robo_advisor"].tolist() == pytest.approx(
        totals.loc["investor_only"].tolist(), abs=1e-14
    )


KINDS = [
    {"fraction": 0.6, "mistakes": {"distribution": "weight", "sd": 0.05, "lapse": 0.02}},
    {"fraction": 0.3, "mistakes": {"distribution": "weight", "sd": 0.2}},
    {"fraction": 0.1, "mistakes": {"r": 1}},
]


@pytest.mark.parametrize(
    ("overrides", "totals"),
    [
        ({}, (0.42225827, 0.4077454612, 0.3139455102, 0.3826505015)),
        ({"investor.change": 0.02}, (0.42225827, 0.3794978695, 0.3139455102, 0.3783529661)),
        (
            {"investor": {"shared": True, "change": 0.02}},
            (0.42225827, 0.3794978695, 0.3139455102, 0.3950618821),
        ),
        (
            {
                "investor": {
                    "shared": True,
                    "scale": {"low": 0.8, "medium": 1, "high": 1.35},
                    "change": 0.01,
                },
                "advisor": {"every": 18, "C": {"low": 1, "medium": 3, "high": 2}},
                "simulation.discount": 0.995,
            },
            (0.3082907127, 0.2881335006, 0.2275338869, 0.3082907127 - 0.0155012830),
        ),
        (
            {
                "investor.theta": {"min": 1, "max": 10, "step": 0.25},
                "investor.mistakes": {"distribution": "weight", "sd": 0.1, "lapse": 0.05},
            },
            (0.4498967158, 0.4326168491, 0.3375424505, 0.3869616948),
        ),
        (
            {"investor": {"shared": True, "change": 0.02, "kinds": KINDS}, "advisor": {"C": 3, "every": 24}},
            (0.42225827, 0.3841829889, 0.3157881619, 0.395911672),
        ),
    ],
)
def test_totals_for_people_who_change_and_differ(overrides, totals):
    summary = summary_of(overrides, {"models": ["omniscient", "robo_advisor", "investor_only", "periodic"]})
    assert summary["total_exact"].tolist() == pytest.approx(totals, abs=1e-9)
    assert_agrees(summary, "regret", "regret_std_error", "regret_exact")


@pytest.mark.parametrize("theta", [[3, 4, 5], [3, 3 + 2**0.5, 3 + 8**0.5, 3 * 5**0.5]])
def test_algorithm_one_under_change_matches_listing_every_history(theta):
    market = {"states": {"only": {"mean": 0.01, "volatility": 0.04}}}
    settings = {"market": market, "investor": {"theta": theta, "change": 0.3}, "advisor": {"C": 3}}
    problem, size = problem_of(base=settings), len(theta)
    law, moves = problem.mistakes[0].matrix, 0.7 * np.eye(size) + 0.3 / size
    expected = 0
    for path in itertools.product(range(size), repeat=4):
        for answers in itertools.product(range(size), repeat=3):
            chance = moves[path[:-1], path[1:]].prod() * law[path[:-1], answers].prod() / size
            held = np.abs(np.array(theta) - np.mean([theta[one] for one in answers]) - 1e-9).argmin()
            expected += chance * problem.choices.utility(0, held, theta[path[-1]])
    found = run(load_config(settings, {"simulation": {"periods": 4, "periods_per_year": 1}}), engine="exact")
    assert found.yearly.set_index(["model", "year"])["exact"]["robo_advisor", 4] == pytest.approx(
        expected, abs=1e-15
    )
