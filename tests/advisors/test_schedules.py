"""`never`, `periodic` and `calendar`: the worth of asking, and of remembering."""

import numpy as np
import pytest

from roboadvise_cli import InputError, load_config
from roboadvise_cli.studies.tune.intervals import calendar_curves
from tests.helpers import (
    BOTH_TRAITS,
    advisor_of,
    played,
    random_answers,
    random_people,
    random_settings,
    summary_of,
)

SCALED = {"shared": True, "scale": {"low": 0.8, "medium": 1, "high": 1.35}}


# The figures are from a literal program that shares no code with ours; for calendar, from 100,000 trials.
@pytest.mark.parametrize(
    ("settings", "exact", "calendar"),
    [
        (
            {"investor": {"shared": True, "change": 0.003}, "advisor": {"every": 30}},
            {"never": 0.0236250997, "periodic": 0.0183405203},
            (0.009964, 31e-6),
        ),
        (
            {
                "investor": SCALED | {"change": 0.01},
                "advisor": {"every": 18},
                "simulation": {"discount": 0.995},
            },
            {"never": 0.0148410555, "periodic": 0.0155012830},
            (0.009585, 17e-6),
        ),
        ({"investor": BOTH_TRAITS, "advisor": {"every": 20}}, {}, (0.016149, 54e-6)),
    ],
)
def test_regrets_agree_with_a_literal_program(settings, exact, calendar):
    found = summary_of({"models": [*exact, "calendar"], "simulation.trials": 1e5}, settings)
    assert found["regret_exact"][list(exact)].to_dict() == pytest.approx(exact, abs=1e-9)
    regret, error = found.loc["calendar", ["regret", "regret_std_error"]]
    assert abs(regret - calendar[0]) < 4 * np.hypot(error, calendar[1])


def test_a_review_carries_a_faultless_answer_into_other_states():
    investor = SCALED | {"fixed_theta": 4, "mistakes": {"r": 0}}
    trials = played(advisor_of("periodic", {"investor": investor, "advisor.every": 120}), 40)
    assert len(np.unique(trials.true)) == 3 and (trials.held == trials.true)[:, 1:].all()


@pytest.mark.parametrize(
    "settings",
    [
        *(case(seed) for case in (random_settings, random_people, random_answers) for seed in range(12)),
        {
            "investor": {"change": 0.01, "inertia": 0.95}
        },  # only her first answer, in whichever state, is fresh
        {
            "investor": {"shared": True, "change": 0.08, "inertia": 0.8, "kappa": 1e-4}
        },  # her repeats are stale
    ],
)
def test_adaptive_is_within_three_percent_of_the_better_of_never_and_the_best_calendar(settings):
    true = {"investor.fixed_theta": None, "simulation.trials": 4000}
    curve = calendar_curves(load_config(settings, true))[1]
    rivals = {
        "models": ["never", "calendar", "adaptive"],
        "advisor.every": curve.best(),
        "simulation.trials": 4e4,
    }
    found = summary_of(true | rivals, settings)
    rival = min(found["regret_exact"]["never"], found["regret"]["calendar"])
    assert found["regret"]["adaptive"] <= 1.03 * rival + 3 * found["regret_std_error"]["adaptive"] + 1e-12


def test_regret_is_given_by_the_year_and_split():
    models = ["robo_advisor", "investor_only", "periodic", "calendar", "never", "optimal"]
    settings = {
        "models": models,
        "advisor": {"C": 120, "every": 50},
        "simulation": {"discount": 0.99, "trials": 9},
    }
    years, reviews = (1 - 0.99**120) / 0.01 / 12, 1 + 0.99**50 + 0.99**100
    for engine in ("monte-carlo", "exact"):
        found = summary_of(base=settings, engine=engine).dropna(subset="regret")
        assert found["regret_bp_per_year"].tolist() == pytest.approx((1e4 * found["regret"] / years).tolist())
        asks = found["ask_cost"] / 0.0008
        assert asks[[*models[:3], "never"]].tolist() == pytest.approx([12 * years, 12 * years, reviews, 0])
        assert 0.5 * found["asks"]["optimal"] < asks["optimal"] < found["asks"]["optimal"]


def test_a_wrong_idea_of_the_clients_costs_each_informed_advisor():
    settings = {
        "models": ["never", "calendar", "adaptive", "optimal", "periodic"],
        "simulation": {"trials": 3000},
    }
    right = summary_of(base=settings)["regret"]
    wrong = summary_of({"advisor.assumed_prior": [0.8**step for step in range(62)]}, settings)["regret"]
    assert (wrong[:4] > 1.05 * right[:4]).all() and wrong["periodic"] == right["periodic"]
    assert summary_of({"advisor.assumed_prior": [3] * 62}, settings)["regret"].tolist() == pytest.approx(
        right.tolist()
    )


@pytest.mark.parametrize(
    ("prior", "words"),
    [([1, 2], "has 2 weights"), ([0] * 62, "has only zeros"), ({"low": [1] * 62}, "misses the state medium")],
)
def test_a_bad_assumed_prior_is_named(prior, words):
    with pytest.raises(InputError, match=f"advisor.assumed_prior: {words}"):
        load_config({"advisor": {"assumed_prior": prior}})
