import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from roboadvise_cli.engines import by_investor
from tests.helpers import BASELINE, advisor_of, played, random_people, summary_of, write

SHORT = {
    "models": ["robo_advisor"],
    "sweep": {"advisor.C": [1, 2, 3, 4]},
    "simulation": {"trials": 400, "periods": 48},
}


@pytest.mark.parametrize(("against", "least", "most"), [("C = 2", 0.92, 0.985), (None, 0.94, 1)])
def test_paired_intervals_cover_the_exact_differences_together(against, least, most):
    covered = []
    for seed in range(400):
        rows = ra.compare(ra.load_config(SHORT, {"simulation.seed": seed}), against=against).facts["rows"]
        covered.append(
            all(row["difference_low"] <= row["difference_exact"] <= row["difference_high"] for row in rows)
        )
    # At least 95%, with a standard error of 1.1% over 400 seeds; allowing for several errs on the safe side.
    assert least <= np.mean(covered) <= most


def test_a_difference_is_taken_trial_by_trial(cli):
    found = json.loads(
        cli(
            "compare",
            BASELINE,
            "--set",
            "models=[omniscient, robo_advisor, optimal]",
            "--set",
            "simulation.estimator=plain",
            "--against",
            "omniscient",
            "--json",
        ).out
    )
    summary = summary_of({"models": ["robo_advisor", "optimal"], "simulation.estimator": "plain"})
    assert [row["verdict"] for row in found["rows"]] == ["reference", "worse", "worse"]
    for row in found["rows"][1:]:
        expected = summary.loc[row["model"], ["regret", "regret_std_error"]].tolist()
        assert [row["difference"], row["difference_std_error"]] == pytest.approx(expected)
    rows = ra.compare(
        {
            "models": ["omniscient", "adaptive", "optimal", "robo_advisor"],
            "simulation": {"estimator": "plain"},
        }
    ).rows.set_index("model")
    assert (
        sorted(rows["verdict"][:2]) == ["reference", "unclear"] and rows["verdict"]["robo_advisor"] == "worse"
    )
    assert rows["difference_std_error"].iloc[1] < summary["regret_std_error"]["optimal"] / 2


def test_it_says_when_configs_cannot_be_paired():
    one, same, other = ({"name": name, "models": ["robo_advisor"]} for name in "abc")
    with pytest.warns(ra.InputWarning, match="c cannot be paired with a: they differ in simulation.seed"):
        found = ra.compare(one, same, other | {"simulation": {"seed": 1}}, against="a")
    rows = found.rows.set_index("label")
    assert (
        rows["paired"].to_dict() == {"a": True, "b": True, "c": False} and rows["verdict"]["b"] == "the same"
    )
    with pytest.raises(ra.InputError, match="nothing is labelled 'z'"):
        ra.compare(one, same, against="z")


def test_a_run_stops_once_every_regret_is_precise():
    config = ra.load_config(
        {"models": ["robo_advisor", "adaptive"], "simulation": {"precision": 2e-5, "trials": 1e7}}
    )
    summary = ra.run(config, threads=1).summary
    assert summary.equals(ra.run(config, threads=5).summary)
    assert (1.96 * summary["regret_std_error"]).between(1.7e-5, 2e-5).all()
    fixed = summary_of({"simulation.trials": summary["trials"][0]})
    assert fixed["regret"]["robo_advisor"] == summary["regret"][0]
    with pytest.warns(ra.InputWarning, match="precision was not reached in 10,000 trials"):
        ra.run({"simulation": {"precision": 1e-6}})


def test_quantiles_and_regret_by_theta_match_keeping_every_trial():
    settings = {"models": ["robo_advisor"], "investor": {"shared": True}, "simulation": {"by_investor": True}}
    results, trials = (
        ra.run(settings, out="."),
        played(advisor_of("robo_advisor", base=settings), 10_000, seed=0),
    )
    totals = pd.Series(trials.regret.sum(axis=1))
    assert totals.mean() == pytest.approx(summary_of({"investor.shared": True})["regret"]["robo_advisor"])
    expected = np.quantile(totals, by_investor.QUANTILES, method="inverted_cdf")
    assert results.by_investor["regret"].to_numpy() == pytest.approx(expected, rel=2**-8)
    assert results.by_investor["mean_above"][7] == pytest.approx(totals.nlargest(500).mean(), rel=2**-8)
    groups = totals.groupby(trials.true[:, 0])
    assert results.by_theta["regret"].to_numpy() == pytest.approx(groups.mean().to_numpy())
    assert results.by_theta["regret_std_error"].to_numpy() == pytest.approx(
        groups.sem(ddof=0).to_numpy(), abs=1e-9
    )
    assert Path("baseline/baseline_by_investor.png").exists() and "worst 5%" in str(
        ra.load_results("baseline")
    )


@pytest.mark.parametrize("seed", range(8))
def test_traces_add_up_to_the_runs_totals(seed):
    settings = random_people(seed)
    config = ra.load_config(
        settings,
        {
            "simulation.trials": 3,
            "simulation.estimator": "plain",
            "models": [*settings["models"], "adaptive"],
        },
    )
    periods = pd.concat(ra.trace(config, trial=trial).periods for trial in range(3))
    totals = periods.groupby("model", sort=False)[["reward", "regret", "asked"]].sum() / 3
    assert totals.to_numpy() == pytest.approx(
        ra.run(config).summary[["total", "regret", "asks"]].to_numpy(), abs=1e-13
    )


def test_the_trace_command(cli):
    assert "* She was asked" in cli("trace", BASELINE, "--trial", 7).out
    assert (
        len(pd.read_csv("results/baseline_trace.csv")) == 360 and Path("results/baseline_trace.png").exists()
    )
    assert "below the run's 10,000" in cli("trace", BASELINE, "--trial", 10_000, status=2).err


BY_POINT = {
    "models": ["omniscient", "never", "robo_advisor"],
    "sweep": {"investor.kappa": [0.005, 0.00144, 0.0002], "advisor.C": [5, 2]},
    "simulation": {"trials": 2000},
}


@pytest.mark.parametrize("against", [None, "never"])
def test_by_point_each_point_is_compared_as_if_it_stood_alone(against):
    found = ra.compare(BY_POINT, by_point=True, against=against)
    points = [row["point"] for row in found.facts["rows"][::3]]
    assert [list(point.values()) for point in points[:3]] == [[0.0002, 2], [0.0002, 5], [0.00144, 2]]
    for point, (_, rows) in zip(points, found.rows.groupby(list(points[0])), strict=True):
        alone = ra.compare(ra.load_config(BY_POINT | {"sweep": {}}, point), against=against).rows
        same = ["model", "regret", "difference", "difference_std_error"]
        assert rows[same].reset_index(drop=True).equals(alone[same])
        assert (rows["difference_high"].to_numpy() > alone["difference_high"])[1:].all()  # they hold together


def test_by_point_the_map_shows_each_winner_and_marks_the_unclear(cli):
    flags = ("--by-point", "--out", "out", "--json")
    facts = json.loads(cli("compare", write("mine.yaml", json.dumps(BY_POINT)), *flags).out)
    saved = pd.read_csv("out/mine_compare.csv")
    assert saved["regret"].tolist() == pytest.approx([row["regret"] for row in facts["rows"]])
    assert Path("out/mine_compare.png").exists() and list(saved)[:2] == list(BY_POINT["sweep"])
    figure = ra.compare(BY_POINT, by_point=True).plot()
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    winners = [[names[int(cell)] for cell in row] for row in figure.axes[0].images[0].get_array()]
    # By the exact values the two tie at C = 5 and κ = 0.144%.
    assert [[row[0], row[2]] for row in winners] == [["Robo-advisor", "Never ask"]] * 2
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[1, 1]]


def test_by_point_with_one_key_the_figure_is_the_difference():
    found = ra.compare(BY_POINT | {"sweep": {"advisor.C": [5, 1, 2]}}, by_point=True, against="never")
    axes, rows = found.plot().axes[0], found.rows.query("model == 'robo_advisor'")
    assert axes.lines[1].get_xydata() == pytest.approx(np.c_[[1, 2, 5], 100 * rows["difference"]])
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx(
        (100 * rows["difference_low"].min(), 100 * rows["difference_high"].max())
    )
    with pytest.raises(ra.InputError, match="models at each point"):
        ra.compare(SHORT, by_point=True)


def test_a_winner_is_clear_only_if_it_beats_every_rival():
    """With no mistakes and no change, a review and a calendar are the same, and both beat never asking."""
    settings = {"investor": {"shared": True, "mistakes": {"r": 0}}, "advisor": {"every": 120}}
    models = [["never", "calendar"], ["never", "calendar", "periodic"]]
    two, three = (
        ra.compare(settings | {"models": some, "sweep": {"simulation.trials": [500]}}, by_point=True).rows
        for some in models
    )
    assert two["clear_winner"].tolist() == [True, False]
    assert three["verdict"].tolist()[1:] == ["the same", "worse"] and not three["clear_winner"].any()


@pytest.mark.accepting("no-effect")
def test_precision_does_not_stop_before_a_rare_client_is_drawn():
    investor = {"theta": [2, 8], "prior": [0.9995, 0.0005], "shared": True}
    config = {
        "investor": investor,
        "models": ["never"],
        "simulation": {"precision": 1e-4, "seed": 2, "estimator": "plain"},
    }
    with pytest.warns(ra.InputWarning, match="no trial varied"):
        assert ra.run(ra.load_config(config, {"simulation.trials": 2048})).summary["regret"].item() == 0
    row = ra.run(ra.load_config(config, {"simulation.trials": 10**6})).summary.iloc[0]
    assert abs(row["regret"] - row["regret_exact"]) < 4 * row["regret_std_error"] < 2.1e-4
