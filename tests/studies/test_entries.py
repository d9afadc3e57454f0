"""Entries of `models` with their own labels and settings, and results that do not mislead."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from tests.helpers import ROOT, write

TWICE = {"model": "robo_advisor", "label": "ask: twice_only", "C": 2}
MISLED = {"model": "calendar", "label": "Never", "assumed_change": "5%"}
ENTRIES = {
    "models": [{"model": "omniscient", "label": "Oracle"}, "robo_advisor", TWICE, MISLED],
    "trials": 500,
}
LABELS = ["Oracle", "robo_advisor", "ask: twice_only", "Never"]


def test_an_entry_gives_what_a_config_of_its_own_gives_on_the_same_draws():
    together = ra.run(ENTRIES).summary.set_index("model")
    assert together.index.tolist() == LABELS
    for entry in (TWICE, MISLED):
        keys = {key: value for key, value in entry.items() if key not in ("model", "label")}
        alone = ra.run({"models": [entry["model"]], "trials": 500, **keys}).summary
        assert together["regret"][entry["label"]] == alone["regret"].item()


def test_labels_stand_as_typed_in_what_is_saved(cli):
    ran = ra.run(ENTRIES | {"name": "e", "sweep": {"C": [1, 9]}}, out="results")
    again = ra.load_results("results/e")
    assert again.summary["model"].tolist() == 2 * LABELS and str(again) == str(ran)
    assert "ask: twice_only" in str(again) and "Oracle *" not in str(again)
    cli("plot", "--format", "svg")
    assert "ask: twice_only" in Path("results/e/e.svg").read_text()
    assert ra.run("results/e/config.yaml").summary.equals(ran.summary)


@pytest.mark.parametrize("study", ["compare", "trace", "tune", "sensitivity", "backtest"])
def test_entries_work_in_every_study(study):
    config = ENTRIES | {"uncertain": {"κ": {"uniform": ["0.02%", "0.1%"]}}}
    more = {"backtest": {"prices": ROOT / "docs/samples/made_up_prices.csv"}, "sensitivity": {"draws": 4}}
    result = getattr(ra, study)(config, **more.get(study, {}))
    assert "ask: twice_only" in " ".join(str(result).split()) and result.plot().axes


def test_advise_follows_an_entry():
    log = pd.DataFrame({"client": "a", "state": "low", "weight": [0.4, 0.45]})
    actions = [ra.advise(ENTRIES, log, state="low", advisor=name)["action"].item() for name in LABELS[1:3]]
    assert actions == ["ask", "invest"]


def starred(results):
    return [line.split()[:2] for line in str(results).splitlines() if re.search(r"\w \* ", line)]


def test_a_star_compares_only_choices_within_one_world_and_beyond_noise():
    by_cost = ra.run({"models": ["robo_advisor"], "sweep": {"κ": ["0.01%", "0.3%"], "C": [1, 2, 5]}})
    assert starred(by_cost) == [["0.01%", "5"], ["0.3%", "1"]]
    (panel, _) = by_cost.plot(kind="heatmap").axes
    assert len(panel.lines[0].get_xdata()) == 2 and len(panel.texts) == 6
    assert not starred(ra.run({"sweep": {"T": [12, 240]}}, engine="exact"))
    assert not starred(ra.run({"models": ["calendar"], "trials": 20, "sweep": {"every": [59, 61]}}))


def test_the_headline_of_tune_is_its_best_row():
    tuned = ra.tune({})
    headline = " ".join(str(tuned).split("\n  ")[0].split())
    assert f"{tuned.facts['adaptive']['regret_bp_per_year']:.1f} bp" in headline.split(". ")[0]
    assert "C = 2" in headline


def test_sensitivity_gives_every_models_shares():
    laws = {"κ": {"uniform": ["0.02%", "0.3%"]}, "r": {"uniform": [2, 3]}}
    found = ra.sensitivity({"models": ["never", "investor_only"], "trials": 500, "uncertain": laws}, draws=64)
    inputs = {name: model["inputs"] for name, model in found.facts["models"].items()}
    assert inputs["investor_only"]["investor.kappa"]["first_order"] > 0.99
    assert inputs["never"]["investor.kappa"]["total_order"] == 0
    assert "How often" not in found.plot().get_suptitle()


def test_whole_numbers_are_drawn_evenly_and_a_normal_law_says_what_its_numbers_are():
    config = {"models": ["robo_advisor"], "trials": 200, "uncertain": {"C": {"uniform": [1, 3]}}}
    counts = ra.sensitivity(config, draws=256).by_draw["advisor.C"].value_counts()
    assert sorted(counts.index) == [1, 2, 3] and np.ptp(counts) <= 2
    with pytest.raises(ra.InputError, match="5% and 95% points"):
        ra.load_config({"uncertain": {"medium.mean": {"normal": ["0.875%", "0.2%"]}}})


def too_high(state, period, answers, model):
    return 10.5


class Frightened:
    def __init__(self, model):
        pass

    def theta(self, now, random):
        return 12.0

    def answer(self, now, asked, random):
        return 0.3 if asked else None


@pytest.mark.parametrize("config", [{"models": [too_high]}, {"investor": {"own": Frightened}}])
def test_a_theta_outside_the_set_from_ones_own_code_is_refused(config):
    with pytest.raises(ra.InputError, match=r"outside Θ.*8\.3"):
        ra.run(config | {"trials": 5})
    assert len(ra.run(config | {"trials": 5, "Θ.max": 12}).summary)


def test_bounds_says_when_it_is_vacuous_and_gives_the_chance_for_its_own_count():
    assert "vacuous" in str(ra.bounds({}))
    # The middle θ answers 3, 4 or 5 alike, and two answers average within [3.5, 4.5) 5 times in 9.
    found = ra.bounds({"Θ": [3, 4, 5], "r": 1, "C": 2}).states["found_with_C"]
    assert found.tolist() == pytest.approx([5 / 9] * 3)


def test_a_figure_can_drop_its_second_panel_and_set_its_scales():
    results = ra.run({"sweep": {"C": [1, 2, 5]}}, engine="exact")
    assert len(results.plot().axes) == 2
    (panel,) = results.plot(close_up=False, x_scale="log").axes
    assert panel.get_xscale() == "log" and "log scale" in panel.get_xlabel()
    assert results.plot(y_scale="linear").axes[1].get_yscale() == "linear"


def test_latex_has_units_in_its_headings_and_one_kind_of_interval():
    latex = ra.report(ra.run(write("ts.yaml", "trials: 100")), format="latex").latex
    assert r"Regret (\%) & Exact (\%)" in latex and "ts:" not in latex
    assert r"$\pm$" in latex and not re.search(r"[0-9]\\% (&|\$)", latex.replace("95", ""))
