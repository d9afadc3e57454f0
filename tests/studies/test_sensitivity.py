"""Decisions under uncertain inputs."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri

import roboadvise_cli as ra
from roboadvise_cli.config.uncertain import Law
from roboadvise_cli.studies.sensitivity.analysis import (
    conditional_means,
    sobol_design,
    sobol_indices,
    value_of_knowing,
)
from tests.firms import MARKET, log_of
from tests.helpers import write

BASE = {"investor": {"shared": True, "change": "0.3%"}, "models": ["periodic"], "simulation": {"trials": 600}}
KAPPA = {"investor.kappa": {"log_uniform": ["0.02%", "0.32%"]}}


def studied(uncertain, overrides=None, **flags):
    return ra.sensitivity(ra.load_config(BASE | {"uncertain": uncertain}, overrides), **{"draws": 64} | flags)


def test_the_indices_of_ishigamis_function_are_those_of_its_closed_form():
    def ishigami(points):
        x = np.pi * (2 * points.T - 1)
        return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2

    design = sobol_design(3, 1024, 0)
    found = [
        sobol_indices(design.main[:, i], ishigami(design.main), ishigami(design.redrawn[i])) for i in range(3)
    ]
    first, second, joint = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * np.pi**8 / 22500
    expected = np.array([[first, first + joint], [second, second], [0, joint]]) / (first + second + joint)
    np.testing.assert_allclose(found, expected, atol=0.04)


def test_the_value_of_information_for_two_normal_options_is_that_of_its_closed_form():
    from scipy.stats import norm

    inputs = ndtri(sobol_design(2, 1024, 0).main) * [1, 2] + [1, 0]
    losses = np.column_stack([0 * inputs[:, 0], inputs[:, 1] - inputs[:, 0]])
    found = [
        value_of_knowing(losses),
        *(value_of_knowing(conditional_means(one, losses)) for one in inputs.T),
    ]
    expected = [sd * norm.pdf(1 / sd) - norm.sf(1 / sd) for sd in (np.sqrt(5), 1, 2)]
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_each_law_has_the_ends_or_the_points_that_it_was_given():
    for name, at in (("uniform", 0), ("log_uniform", 0), ("normal", 0.05), ("log_normal", 0.05)):
        middle = 2 if name.startswith("log") else 2.5
        np.testing.assert_allclose(
            Law(**{name: [1, 4]}).quantile(np.array([at, 0.5, 1 - at])), [1, middle, 4]
        )


def test_a_few_values_give_what_exact_runs_at_each_of_them_give():
    kappas, intervals = [0.0002, 0.003], list(range(1, 121))
    sweep = {"sweep": {"investor.kappa": kappas, "advisor.every": intervals}}
    exact = ra.run(BASE | sweep, engine="exact").summary["regret_bp_per_year"].to_numpy().reshape(2, -1)
    facts = studied({"investor.kappa": {"one_of": kappas}, "advisor.C": {"uniform": [1, 9]}}).facts
    found, best = facts["periodic"], exact.mean(axis=0).argmin()
    assert (found["every"], found["regret_bp_per_year"]) == (best + 1, pytest.approx(exact[:, best].mean()))
    assert found["evpi_bp_per_year"] == pytest.approx((exact[:, best] - exact.min(axis=1)).mean())
    whole = {"evppi_bp_per_year": found["evpi_bp_per_year"], "first_order": 1, "total_order": 1}
    assert found["inputs"]["investor.kappa"] == pytest.approx(whole, abs=0.07)
    assert found["inputs"]["advisor.C"]["total_order"] == 0
    assert facts["models"]["periodic"]["regret_bp_per_year"] == pytest.approx(exact[:, 11].mean())


@pytest.mark.parametrize("model", ["calendar", "adaptive"])
def test_the_advisor_does_not_learn_the_rate_that_is_drawn(model):
    found = studied(
        {"investor.change": {"one_of": ["3%"]}}, {"models": [model], "simulation.estimator": "plain"}
    ).facts["models"][model]
    wrong = {"models": [model], "investor.change": "3%", "advisor.assumed_change": "0.3%"}
    assert found["regret_bp_per_year"] == pytest.approx(
        ra.run(ra.load_config(BASE, wrong)).summary["regret_bp_per_year"][0]
    )


@pytest.mark.slow
def test_adaptive_asks_as_often_whatever_cost_is_drawn():
    draws = studied(KAPPA, {"models": ["adaptive", "omniscient"]})
    asks = ra.run(BASE | {"models": ["adaptive"], "simulation": {"trials": 128}}).summary["asks"][
        0
    ]  # as in each draw
    slopes = np.diff(draws.by_draw["adaptive"]) / np.diff(draws.by_draw["investor.kappa"])
    assert np.ptp(slopes) < 1e-3 and slopes[0] == pytest.approx(1000 * asks)
    assert [one["chance_best"] for one in draws.facts["models"].values()] == [1, None]


@pytest.mark.slow
def test_the_conditional_estimator_scores_a_misled_advisor_as_the_plain_one_does():
    laws, settings = (
        {"investor.change": {"one_of": ["3%"]}},
        {"models": ["adaptive"], "simulation.trials": 20_000},
    )
    plain, conditional = (
        studied(laws, settings | {"simulation.estimator": one}).by_draw["adaptive"][0]
        for one in ("plain", "conditional")
    )
    assert plain != conditional == pytest.approx(plain, rel=0.02)


@pytest.mark.slow
def test_the_numbers_are_the_same_on_threads_and_on_workers_with_an_own_advisor_too():
    overrides = {"models": ["calendar", "roboadvise_cli.examples:ask_once_a_year"]}
    first, *others = (
        studied(KAPPA, overrides, **flags).facts for flags in ({"threads": 1}, {"threads": 3}, {"workers": 1})
    )
    assert others == [first, first]


@pytest.mark.parametrize(
    ("uncertain", "words"),
    [
        (
            {"investor.kappa": {"normal": ["0.02%", "0.3%"]}},
            r"uncertain.investor.kappa.*can give investor.kappa = -0\.0018",
        ),
        ({"investor.change": {"uniform": [0, 2]}}, "can give investor.change = 2,"),
        ({"investor.kapa": {"uniform": [0, 1]}}, "did you mean kappa"),
        ({"investor.kappa": {"log_uniform": [0, 1]}}, "above 0"),
        ({"investor.kappa": {"uniform": [2, 1]}}, "swap"),
        ({"investor.kappa": [1, 2]}, "expected a distribution"),
        ({}, "nothing to draw"),
    ],
)
def test_a_law_that_can_give_a_bad_config_is_refused(uncertain, words):
    with pytest.raises(ra.InputError, match=words):
        studied(uncertain)


def test_fit_writes_its_interval_and_a_drawn_premium_only_scales_the_stakes():
    fitted = ra.fit(MARKET, log_of(300).drop(columns="group"), out="firm.yaml", plot=False)
    config, change = ra.load_config("firm.yaml"), fitted.facts["change"]
    assert isinstance(config, ra.Config)
    assert config.uncertain["investor.change"].log_normal == pytest.approx(
        [change["low"], change["high"]], rel=0.01
    )
    settings = {"models": ["never"], "investor.kappa": 0, "simulation.trials": 200}
    settings["uncertain"] = {"market.states.all.mean": {"one_of": [0.008, 0.014]}}
    draws = ra.sensitivity(ra.load_config(config, settings), draws=8).by_draw
    usual, doubled = draws.groupby("market.states.all.mean")["never"].mean()
    assert doubled == pytest.approx(2 * usual, rel=1e-6)
    with pytest.raises(ra.InputError, match="run fit again"):
        ra.load_config(config, {"market.states.all.mean": 0.014})


@pytest.mark.slow
def test_the_command_saves_a_record_for_report_plot_and_latex_and_run_leaves_the_laws_aside(cli):
    write("doubt.yaml", json.dumps(BASE | {"uncertain": KAPPA}))
    facts = json.loads(cli("sensitivity", "doubt.yaml", "--draws", 64, "--json", "--no-plot").out)
    cli("plot", "results/doubt_sensitivity.json", "--format", "svg")
    assert "What knowing each input would save" in Path("results/doubt_sensitivity.svg").read_text()
    assert f"every {facts['periodic']['every']} months" in ra.report("results", format="latex").latex
    assert ra.run("doubt.yaml").summary.equals(ra.run(BASE).summary)
