from pathlib import Path

from roboadvise_cli import load_config
from roboadvise_cli.config.load import PAPER_EXPERIMENTS, shipped_config
from roboadvise_cli.runs.compute import compute
from roboadvise_cli.runs.executor import Threads
from roboadvise_cli.runs.experiment import prepare
from roboadvise_cli.studies.run.claims import claims_of, paper_experiment
from tests.helpers import contents, rows_in


def test_reproduce_writes_five_figures_and_says_which_claims_hold(cli):
    out = cli("reproduce").out
    for name in PAPER_EXPERIMENTS:
        assert set(contents(f"results/{name}")) == {
            "yearly.csv",
            "summary.csv",
            "config.yaml",
            "manifest.json",
            f"{name}.png",
        }
    claims = rows_in(Path("results/claims.csv").read_text(encoding="utf-8"))
    doubtful = [claim["measured"] for claim in claims if claim["holds"] != "yes"]
    assert len(claims) == 10 and len(doubtful) == 2 and all(claim["claim"] in out for claim in claims)
    assert "94.7%" in doubtful[0]
    assert "C = 5 passes C = 2 in year 6; C = 10 is still behind C = 5 in year 10" in doubtful[1]


def test_a_claim_fails_where_the_results_go_against_it():
    tables = compute(prepare(load_config({"advisor": {"C": 0}}), "exact"), Threads())
    assert [claim.holds for claim in claims_of("learning_speed", tables)] == ["no", "no"]


def test_claims_apply_to_the_papers_settings_only():
    path = shipped_config("mistakes")
    assert paper_experiment(load_config(path, {"name": "mine", "simulation.trials": 50})) == "mistakes"
    assert paper_experiment(load_config(path, {"advisor.C": 2})) is None
