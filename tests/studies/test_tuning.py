import json
from pathlib import Path

import pytest

from roboadvise_cli import load_config, tune
from roboadvise_cli.studies.tune.counts import count_curves
from roboadvise_cli.studies.tune.intervals import periodic_curve
from tests.helpers import BASELINE, problem_of, random_people, random_settings, summary_of


def test_the_baseline(cli):
    found = json.loads(cli("tune", BASELINE, "--json").out)
    assert (found["C"], found["by_state"]["C"]) == (2, {"low": 1, "medium": 3, "high": 2})
    assert (found["regret"], found["by_state"]["regret"]) == pytest.approx((0.01010234, 0.00990238), abs=1e-8)
    assert found["saving_bp_per_year"] == pytest.approx(1e4 * (0.01451281 - 0.01010234) / 10, abs=1e-4)
    assert Path("results/baseline_tune.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "settings",
    [
        *map(random_settings, range(15)),
        *map(random_people, range(12)),
        {"investor": {"kappa": 0}, "simulation": {"periods": 900}},
    ],
)
def test_it_matches_running_every_c(settings):
    settings = settings | {"models": ["robo_advisor"]}
    problem = problem_of(base=settings)
    found, counts = count_curves(load_config(settings)), 14 if problem.behaviour.change else 90
    sweep = {"sweep": {"advisor.C": list(range(counts))}}
    every, totals = summary_of(sweep, settings, "exact")["regret"].to_numpy(), found.regrets.sum(axis=0)
    assert totals[found.best] <= every.min() + 1e-12
    assert totals[:counts] == pytest.approx(every[: len(totals)], abs=1e-12)
    by_state = dict(zip(problem.chain.names, found.best_by_state, strict=True))
    regret = summary_of({"advisor.C": by_state}, settings, "exact")["regret"].item()
    assert found.regrets.min(axis=1).sum() == pytest.approx(regret, abs=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_the_best_interval_matches_running_every_one(seed):
    settings = random_people(seed) | {"models": ["periodic"]}
    found = periodic_curve(load_config(settings))
    every = summary_of({"sweep": {"advisor.every": list(found.tried)}}, settings, "exact")
    assert [one.regret for one in found.tried.values()] == pytest.approx(every["regret"].tolist(), abs=1e-12)
    assert every["regret"].iloc[found.best() - 1] == pytest.approx(every["regret"].min(), abs=1e-12)


@pytest.mark.parametrize("inertia", [0, 0.5])
def test_the_search_finds_what_playing_every_interval_at_each_kappa_and_rate_finds(inertia):
    settings = {
        "investor": {"shared": True, "change": 0.01, "inertia": inertia},
        "advisor": {"max_gap": 7},
        "simulation": {"periods": 48, "trials": 1500, "discount": 0.99},
    }
    facts = tune(settings).facts

    def every_one(model, **investor):
        changes = {f"investor.{key}": value for key, value in investor.items()}
        sweep = {
            "models": [model],
            "estimator": "conditional",
            "sweep": {"advisor.every": list(range(1, 49))},
        }
        return summary_of(changes | sweep, settings).set_index("advisor.every")

    for model in ("calendar", "periodic")[: 1 + bool(inertia)]:
        every, best = every_one(model), facts[model]
        for column in ("regret", "regret_bp_per_year", "ask_cost", "asks"):
            assert best[column] == pytest.approx(every[column][best["every"]])
        points = every["regret_bp_per_year"]
        assert points[best["every"]] < points.min() + 0.2
        assert (points[best["near"]] <= points[best["every"]] + 1).all()
        assert points.drop(range(best["near"][0], best["near"][1] + 1)).min() > points.min() + 0.7
    assert facts["max_gap"]["every"] == every_one("calendar")["regret"].iloc[:7].idxmin()
    for cell in facts["sensitivity"][::8]:
        points = every_one("calendar", kappa=cell["kappa"], change=cell["change"])["regret_bp_per_year"]
        assert points[cell["every"]] < points.min() + 0.5


@pytest.mark.parametrize(
    ("investor", "opening"),
    [
        ({"shared": True, "change": 0.003}, "Adaptive, which times its own asks"),
        ({"shared": True, "mistakes": {"r": 0}}, "Ask once, and never again"),
        ({"shared": True, "change": 0.5}, "Asking never pays"),
        (
            {"shared": True, "change": 0.05, "initiative": {"after_change": 1, "otherwise": 0.3}},
            "Wait for her to come",
        ),
        ({}, "Adaptive, which times its own asks"),
    ],
)
def test_it_leads_with_the_answer(investor, opening):
    assert str(tune({"investor": investor, "simulation": {"trials": 500}})).startswith(opening)


def test_each_rule_costs_what_lifting_it_saves_with_the_other_in_force():
    settings = {
        "investor": {"shared": True, "change": 0.01},
        "advisor": {"max_gap": 6, "discretion": "safer"},
        "simulation": {"periods": 48, "trials": 500},
        "models": ["calendar"],
    }
    tuned = tune(settings)

    def least(model, gap, discretion):
        sweep = {"advisor.every": list(range(1, (gap or 48) + 1))} if model == "calendar" else {}
        changes = {
            "models": [model],
            "advisor.max_gap": gap,
            "advisor.discretion": discretion,
            "sweep": sweep,
        }
        return summary_of(changes, settings)["regret_bp_per_year"].min()

    for model in ("calendar", "adaptive"):
        costs = {rule: found[model]["cost_bp_per_year"] for rule, found in tuned.facts["rules"].items()}
        lifted = {"max_gap": least(model, None, "safer"), "discretion": least(model, 6, "full")}
        assert costs == pytest.approx(
            {rule: least(model, 6, "safer") - one for rule, one in lifted.items()}, abs=0.2
        )
    (axes,) = tuned.plot().axes
    levels = [line.get_ydata()[0] for line in axes.lines if list(line.get_xdata()) == [0, 1]]
    assert levels[-1] == pytest.approx(least("adaptive", None, "safer"))
    assert "Algorithm 1" not in str(tuned) and "No more risk than her latest answer" in str(tuned)
