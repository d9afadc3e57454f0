"""The conditional estimator, against the plain one and against exact values."""

import warnings

import numpy as np
import pytest

import roboadvise_cli as ra
from roboadvise_cli.engines.simulation import Simulation
from tests.helpers import advisor_of, random_answers, random_contact, random_people

CHANGING = {
    "investor": {"shared": True, "change": 0.003},
    "models": ["calendar", "adaptive"],
    "simulation": {"trials": 3000, "estimator": "conditional"},
}
PLAIN = {"simulation.estimator": "plain"}

pytestmark = pytest.mark.filterwarnings("ignore::roboadvise_cli.InputWarning")


@pytest.mark.parametrize("model", ["calendar", "adaptive", "periodic"])
@pytest.mark.parametrize("settings", [random_people, random_answers, random_contact])
def test_it_has_the_plain_mean_on_random_configs(settings, model):
    for seed in [seed for seed in range(10) if "fixed_theta" not in settings(seed)["investor"]]:
        advisor = advisor_of(model, base=settings(seed))
        simulations = [Simulation(advisor, seed, conditional=way) for way in (False, True)]
        plain, conditional = (one.play(0, 2000, True).paths for one in simulations)
        assert (plain["column"] == conditional["column"]).all()
        # Those who hold the most risk are picked by their answers alone, so it must hold for them too.
        risk = simulations[0].held(plain, "risk")
        bold = risk > np.median(risk)
        for quantity, kept in (("regret", True), ("reward", True), ("regret", bold), ("reward", bold)):
            gaps = ((plain[quantity] - conditional[quantity]) * kept).sum(axis=1)
            assert abs(gaps.mean()) <= 4.5 * gaps.std() / len(gaps) ** 0.5 + 1e-9, (seed, quantity)


def test_it_meets_the_exact_values_with_less_variance():
    config = ra.load_config(CHANGING, {"models": ["periodic", "robo_advisor", "omniscient"]})
    conditional, plain = (ra.run(ra.load_config(config, more)).summary for more in ({}, PLAIN))
    for quantity in ("regret", "total"):
        gaps = (conditional[quantity] - conditional[f"{quantity}_exact"]).abs()
        assert (gaps <= 4 * conditional[f"{quantity}_std_error"] + 1e-12).all()
    assert (conditional["regret_std_error"][:2] < 0.8 * plain["regret_std_error"][:2]).all()
    assert conditional["asks"].tolist() == pytest.approx(plain["asks"].tolist())


def test_comparisons_stay_paired_and_agree_with_run():
    conditional, plain = (ra.compare(ra.load_config(CHANGING, more)).rows for more in ({}, PLAIN))
    alone = ra.run(CHANGING).summary.set_index("model").loc[conditional["model"]]
    assert conditional["regret"].tolist() == pytest.approx(alone["regret"].tolist())
    error = conditional["difference_std_error"][1]
    assert error < 0.6 * plain["difference_std_error"][1] and error < 0.9 * np.hypot(
        *alone["regret_std_error"]
    )


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"advisor.assumed_change": 0.01}, "assumptions are wrong"),
        ({"advisor.assumed_mistakes.r": 1}, "assumptions are wrong"),
        ({"investor.fixed_theta": 3, "investor.change": 0}, "fixed_theta"),
        ({"simulation.by_investor": True}, "by_investor"),
        ({"investor.own": "roboadvise_cli.examples:ReturnChaser"}, "your own investor"),
    ],
)
def test_where_it_does_not_apply_the_plain_one_is_used_with_a_note(change, why):
    config = ra.load_config(CHANGING, change | {"models": ["calendar"], "simulation.trials": 20})
    with pytest.warns(ra.InputWarning, match=f"the plain estimator is used.*{why}"):
        found = ra.run(config).summary
    assert found.equals(ra.run(ra.load_config(config, PLAIN)).summary)


def test_assumptions_that_are_true_need_no_note():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        stated = ra.run(ra.load_config(CHANGING, {"advisor.assumed_change": 0.003})).summary
    assert stated.equals(ra.run(CHANGING).summary)
