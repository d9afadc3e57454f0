import numpy as np
import pytest

from roboadvise_cli import InputError, bounds, load_config, run
from tests.helpers import ROOT, advisor_of, played, problem_of

WEIGHT = {"distribution": "weight", "sd": 0.1}


@pytest.mark.parametrize("base", [{}, ROOT / "configs/examples/semideviation.yaml"])
def test_mistakes_in_the_weight_match_aiming_literally(base):
    problem, random = (
        problem_of({"investor.mistakes": WEIGHT | {"lapse": 0.2}}, base),
        np.random.default_rng(0),
    )
    choices, (_, dispersions) = problem.choices, problem.feasible.moments(1)
    risks = (dispersions / dispersions.max() if problem.feasible.names else problem.feasible.weights)[
        choices.portfolio[1]
    ]
    aims = np.where(
        random.random(100_000) < 0.2, random.random(100_000), random.normal(risks[9], 0.1, 100_000)
    )
    picks = np.bincount(np.abs(aims[:, None] - risks).argmin(axis=1), minlength=len(risks)) / len(aims)
    assert problem.mistakes[1].matrix[9] == pytest.approx(picks, abs=0.006)


def test_a_scale_rounds_half_way_up_and_stops_at_the_ends():
    investor = {"theta": [1, 2, 3, 4], "shared": True, "scale": {"low": 0.5, "medium": 1, "high": 1.5}}
    assert problem_of({"investor": investor}).population.values.tolist() == [
        [1, 1, 2, 2],
        [1, 2, 3, 4],
        [2, 3, 4, 4],
    ]


def test_she_changes_at_the_given_rate_whatever_went_before():
    advisor = advisor_of("omniscient", {"investor": {"shared": True, "change": 0.1}})
    changed = np.diff(played(advisor, 4000, seed=0).true) != 0
    rate = 0.1 * 61 / 62  # a new draw may equal the old
    assert changed.mean() == pytest.approx(rate, abs=0.002)
    assert changed[:, 1:][changed[:, :-1]].mean() == pytest.approx(rate, abs=0.006)


@pytest.mark.parametrize(
    ("investor", "words"),
    [
        (
            {"shared": True, "kinds": [{"fraction": 0.5}, {"fraction": 0.3}]},
            "kinds: their fractions sum to 0.8",
        ),
        ({"kinds": [{"fraction": 1}]}, "kinds: .*shared: true"),
        ({"scale": 2}, "scale: .*shared: true"),
        ({"change": 2}, "change: .*at most 1.*did you mean 2%"),
        ({"mistakes": {"lapse": "150%"}}, "lapse: .*at most 1"),
        ({"change": 0.1, "fixed_theta": 4}, "keep one of the two"),
        ({"shared": True, "fixed_theta": {"low": 3, "medium": 4, "high": 4}}, "differs by state"),
        (
            {"shared": True, "kinds": [{"fraction": 1, "mistakes": {"distribution": "weight"}}]},
            "kinds.0.*need sd",
        ),
        ({"shared": True, "scale": {"low": 1}}, "misses the state medium"),
    ],
)
def test_bad_input_names_its_cause(investor, words):
    with pytest.raises(InputError, match=words):
        load_config({"investor": investor})


@pytest.mark.parametrize(
    ("investor", "reason"),
    [
        ({"change": 0.01}, "changes"),
        ({"mistakes": WEIGHT}, "weight"),
        ({"mistakes": {"lapse": 0.1}}, "lapses"),
    ],
)
def test_optimal_and_bounds_refuse_where_their_theory_fails(investor, reason):
    for study in (bounds, run):
        with pytest.raises(InputError, match=reason):
            study({"investor": investor, "models": ["optimal"]})


def test_optimal_refuses_a_shared_theta():
    with pytest.raises(InputError, match="shared"):
        run({"investor": {"shared": True}, "models": ["optimal"]})


def test_the_new_settings_can_be_swept_and_saved(cli):
    sweep = "sweep={investor.kinds.1.mistakes.sd: [0.1, 0.3], investor.scale.high: [1, 2]}"
    cli("run", ROOT / "configs/examples/kinds_of_people.yaml", "--set", sweep, "--set", "models=periodic")
    assert run("results/kinds_of_people/config.yaml").summary["regret_exact"].nunique() == 4
