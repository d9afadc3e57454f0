"""What a researcher meets at the edges of `run`, `tune` and `compare`."""

import numpy as np
import pytest

import roboadvise_cli as ra
from tests.helpers import write

SMALL = {"investor": {"shared": True, "change": "0.3%"}, "simulation": {"trials": 300}}


def test_by_trial_has_each_trial_of_the_same_run_and_is_saved():
    plain = ra.run({"simulation": {"trials": 5000}}).summary.set_index("model")
    ra.run({"name": "mine", "simulation": {"trials": 5000, "by_trial": True}}, out=".", plot=False)
    trials = ra.load_results("mine").by_trial
    assert list(trials) == ["model", "trial", "total", "regret", "asks"]
    assert trials["trial"].tolist() == list(range(5000)) * 3
    means = trials.groupby("model")[["total", "regret", "asks"]].mean()
    np.testing.assert_allclose(means, plain.loc[means.index, means.columns], atol=1e-12)
    assert trials.groupby("model")["regret"].sem()["robo_advisor"] == pytest.approx(
        plain["regret_std_error"]["robo_advisor"]
    )


@pytest.mark.filterwarnings("ignore:.*cannot be paired")
def test_compare_ranks_different_horizons_by_the_year():
    found = ra.compare({"models": ["robo_advisor"], "sweep": {"simulation.periods": [24, 240]}}, threads=1)
    rows = found.rows
    assert rows["regret"][0] > rows["regret"][1] and rows["verdict"][1] == "worse"
    assert 1e4 * rows["difference"][1] == pytest.approx(rows["regret_bp_per_year"].diff()[1])
    assert "by the regret a year" in " ".join(str(found).split())
    assert (rows["regret_bp_per_year_std_error"] > 0).all()


@pytest.mark.parametrize("mistakes", ["{r: 12}", "{distribution: normal, sd: 4}"])
def test_mistakes_that_the_ends_of_theta_cut_get_a_warning_with_their_real_size(cli, mistakes):
    write("wide.yaml", f"investor: {{mistakes: {mistakes}}}")
    checked = cli("check", "wide.yaml")
    assert "real standard deviation is only 1;" in checked.err and "standard deviation is 1\n" in checked.out


class SellsOut:
    def __init__(self, model, weights=(0.0,), label="", settings=None):
        self.weight = weights[-1]
        assert not label or (label, settings) == ("calm", {"on": True, "steps": [2, 0.05]})

    def theta(self, now, random):
        return 8.3

    def answer(self, now, asked, random):
        return self.weight if asked else None


def test_an_own_investor_takes_any_options_and_is_told_if_she_cannot_sell_out():
    config = {"investor": {"own": SellsOut}, "models": ["periodic"], "simulation": {"trials": 4}}
    with pytest.raises(ra.InputError, match="offered"):
        ra.run(config)
    options = {"weights": [0, "100%"], "label": "calm", "settings": {"on": "true", "steps": ["2", "5%"]}}
    assert (
        ra.run(
            ra.load_config(
                config,
                {
                    "investor.options": options,
                    "offered": [0, 0.5, 1],
                    "mistakes": {"distribution": "weight", "sd": 0.1},
                },
            )
        ).summary["regret"][0]
        > 0.01
    )


def always_cautious(state, period, answers, model):
    return 8.3


@pytest.mark.slow
def test_tune_lists_an_own_advisor_and_heads_with_the_best_row():
    config = {
        "investor": {"own": SellsOut, "options": {"weights": [0.2]}},
        "models": [always_cautious],
        "simulation": {"trials": 20, "periods": 12},
    }
    found = ra.tune(config, threads=1)
    assert str(found).startswith("Always cautious does best: it loses 0.0 bp")


@pytest.mark.slow
def test_the_headline_of_tune_keeps_to_max_gap():
    found = ra.tune(ra.load_config(SMALL, {"advisor.max_gap": 12, "models": ["calendar"]}))
    opening = " ".join(str(found).split()[:40])
    assert found.facts["calendar"]["every"] > 12
    assert "does best within max_gap" in opening and "ask every 12 months" in opening


def test_a_sweep_over_the_seed_has_no_winner():
    assert "best" not in str(ra.run(SMALL | {"sweep": {"simulation.seed": [1, 2, 3]}}))


def stops_at(state, period, answers, model, k=1):
    return ra.ASK if len(answers) < k else 5.0


@pytest.mark.slow
def test_the_figure_of_a_sweep_has_whole_bands_the_name_as_typed_and_a_log_axis_for_powers_of_ten():
    config = {
        "models": [stops_at],
        "simulation": {"trials": 5},
        "sweep": {"advisor.options.k": [0.01, 0.1, 1]},
    }
    results = ra.run(config)
    axes = results.plot(kind="regret").axes[0]
    top = 100 * (results.summary["regret"] + 1.96 * results.summary["regret_std_error"]).max()
    assert (axes.get_xlabel(), axes.get_xscale()) == ("k", "log") and axes.get_ylim()[1] >= top
