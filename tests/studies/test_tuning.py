import json
from pathlib import Path

import pytest

from roboadvise_cli import load_config, run
from roboadvise_cli.studies.tuning import tune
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
    found, counts = tune(load_config(settings)), 14 if problem.change else 90
    every = run(load_config(settings, {"sweep": {"advisor.C": list(range(counts))}}), engine="exact").summary[
        "regret"
    ]
    assert found.regret <= every.min() + 1e-12
    assert found.regrets.sum(axis=0)[:counts] == pytest.approx(every[: found.regrets.shape[1]], abs=1e-12)
    by_state = dict(zip(problem.chain.names, found.best_by_state, strict=True))
    regret = summary_of({"advisor.C": by_state}, settings, "exact")["regret"].item()
    assert found.regret_by_state == pytest.approx(regret, abs=1e-12) and regret <= found.regret + 1e-12


@pytest.mark.parametrize("seed", range(12))
def test_the_best_interval_matches_running_every_one(seed):
    settings = random_people(seed) | {"models": ["periodic"]}
    found = tune(load_config(settings))
    sweep = {"sweep": {"advisor.every": list(range(1, len(found.by_interval) + 1))}}
    every = run(load_config(settings, sweep), engine="exact").summary["regret"]
    assert found.by_interval == pytest.approx(every, abs=1e-12)
    assert every[found.every - 1] == pytest.approx(every.min(), abs=1e-12)
