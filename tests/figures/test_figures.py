import json
import re
from pathlib import Path

import numpy as np
import pytest

from roboadvise_cli import compare, load_config, run, trace, tune
from roboadvise_cli.studies.tune.counts import CountCurves
from tests.helpers import BASELINE, write


def drawn(settings, engine="monte-carlo"):
    config = load_config(settings, {"simulation.trials": settings.get("simulation", {}).get("trials", 200)})
    results = run(config, engine=engine)
    figure = results.plot()
    figure.draw_without_rendering()
    return figure, results


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_curves_are_in_percent_and_differ_without_colour():
    figure, tables = drawn({"sweep": {"investor.mistakes.r": [0, 1, 3]}})
    rewards, gaps = figure.axes
    assert legend(figure) == [
        "Omniscient",
        *(f"Robo-advisor, r = {r}" for r in (0, 1, 3)),
        "Investor only, r = 0",
    ]
    assert rewards.lines[1].get_ydata() == pytest.approx(
        [100 * value for value in tables.yearly["mean"][10:20]]
    )
    assert gaps.lines[0].get_ydata() == pytest.approx(
        [100 * value for value in tables.yearly["regret"][10:20]]
    )
    assert len({(line.get_linestyle(), line.get_marker()) for line in rewards.lines}) == 5


@pytest.mark.parametrize(
    ("settings", "label"),
    [
        ({"simulation": {"periods": 5, "trials": 1}}, "Total reward"),
        ({"simulation": {"periods": 30}}, "partial"),
        ({"simulation": {"by_period": True}}, "Cumulative regret"),
        ({"simulation": {"by_period": True}, "models": ["omniscient"]}, "Cumulative regret"),
        ({"sweep": {"investor.kappa": [0, 0.001]}}, "Total reward over 10 years"),
        ({"sweep": {"advisor.xi": [None, 1]}}, "Reward lost"),
        ({"sweep": {"advisor.C": list(range(20))}}, "Asks in each state"),
        ({"sweep": {"advisor.C": list(range(8))}, "models": ["omniscient"]}, "Total regret"),
        (
            {"sweep": {"advisor.C": list(range(12)), "investor.kappa": [step / 1e4 for step in range(12)]}},
            "Cost of an ask",
        ),
        (
            {
                "sweep": {
                    "advisor.C": list(range(5)),
                    "investor.mistakes.r": [0, 1, 2, 3],
                    "market.start": ["low", "high"],
                }
            },
            "Total regret",
        ),
        (
            {"sweep": {"simulation.periods": [12, "infinite"]}, "simulation": {"discount": 0.9}},
            "Total regret",
        ),
        ({"sweep": {"models": [["omniscient"], ["robo_advisor"]]}}, "Reward"),
        ({"sweep": {"points": [{"label": str(number)} for number in range(50)]}}, "Point of the sweep"),
    ],
)
def test_any_run_gets_a_figure_with_its_legend_clear_of_the_data(settings, label):
    figure, _ = drawn(settings)
    assert label in " ".join(axes.get_xlabel() + axes.get_ylabel() for axes in figure.axes)
    assert not any(
        box.get_window_extent().overlaps(axes.bbox) for box in figure.legends for axes in figure.axes
    )


@pytest.mark.parametrize("kind", ["yearly", "totals", "regret", "cumulative_regret"])
def test_a_model_with_no_exact_value_is_left_out_of_an_exact_figure(kind):
    settings = {"models": ["omniscient", "adaptive"], "simulation": {"by_period": True}}
    figure, _ = drawn(settings | {"figure": {"kind": kind, "models": ["adaptive"]}}, "exact")
    assert legend(figure) == ["Omniscient"]


def test_the_tuning_plot_rings_what_tune_reports_and_draws_never():
    found = tune({"market": {"states": {"only": {"mean": 0.01, "volatility": 0.05}}}})
    schedules, counts = found.plot().axes
    rings = [
        line.get_xdata()[0] for line in (*schedules.lines, *counts.lines) if line.get_fillstyle() == "none"
    ]
    assert rings == [found.every, found.facts["calendar"]["every"], found.C]
    assert schedules.lines[-2].get_ydata()[0] == found.facts["never"]["regret_bp_per_year"]
    assert CountCurves(np.array([[0.02, 0.01 + 1e-16, 0.01]])).best == 1


def test_names_are_shown_as_typed(cli):
    points = [{"label": name, "advisor.C": count} for count, name in enumerate(("$10k_$20k", "_base"))]
    settings = {"sweep": {"points": points}, "figure": {"kind": "yearly", "title": r"$\frac$"}}
    cli("run", write("names.yaml", json.dumps(settings)))
    cli("plot", "--format", "svg")
    drawing = Path("results/names/names.svg").read_text(encoding="utf-8")
    assert all(f"{name}</text>" in drawing for name in ("$10k_$20k", "_base", r"$\frac$"))


@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_saving_twice_gives_the_same_bytes(cli, monkeypatch, kind):
    cli("run", BASELINE, "--no-plot")
    saved = []
    for clock in ("0", "99999999"):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", clock)
        cli("plot", "--format", kind)
        saved.append(Path(f"results/baseline/baseline.{kind}").read_bytes())
    assert saved[0] == saved[1] and not Path("results/baseline/previous").exists()


THREE = {"investor.mistakes.r": [1, 3], "advisor.C": [1, 2, 3, 5], "investor.kappa": [0, 0.0004, 0.0008]}


def test_three_keys_get_panels_and_every_line_a_label():
    figure = run({"sweep": THREE}, engine="exact").plot()
    assert [axes.get_title() for axes in figure.axes] == ["r = 1", "r = 3"]
    assert {"Robo-advisor", "κ = 0.04%"} <= set(legend(figure)) and figure.axes[0].get_xlabel().startswith(
        "Asks"
    )


def test_a_heat_map_marks_the_best_point_and_takes_the_axes_asked_for(cli):
    results = run({"sweep": THREE, "models": ["robo_advisor"]}, engine="exact", out="results")
    axes = results.plot(kind="heatmap", x="C", y="r", panels="kappa").axes[2]
    best = results.summary.query("`investor.kappa` == 0.0008").sort_values("regret")
    best = best.drop_duplicates("investor.mistakes.r")["advisor.C"]  # she cannot choose her mistakes
    marked = np.concatenate([line.get_xdata() for line in axes.lines])
    assert sorted(marked) == sorted(map(THREE["advisor.C"].index, best))
    cli("plot", "--format", "svg", "--set", "figure.x=investor.kappa", "--set", "figure.panels=C")
    assert ">C = 5<" in Path("results/baseline/baseline.svg").read_text(encoding="utf-8")
    assert "one of the swept keys" in cli("plot", "--set", "figure.x=seed", status=2).err
    assert "only keys of figure" in cli("plot", "--set", "advisor.C=1", status=2).err


def test_labels_are_words():
    sweep = {
        "market.states.low.mean": [0.004, 0.005],
        "advisor.C.high": [1, 2],
        "investor.mistakes.lapse": [0, 0.1],
    }
    results = run(
        {
            "sweep": sweep,
            "models": ["roboadvise_cli.examples:ask_once_a_year", "robo_advisor"],
            "simulation": {"trials": 9},
        }
    )
    figure = results.plot()
    shown = " ".join(
        [*legend(figure), *(axes.get_title() + axes.get_xlabel() for axes in figure.axes), str(results)]
    )
    assert (
        "Ask once a year" in shown and "Mean in low (%)" in shown and not re.search(r"[a-z]\.[a-zA-Z]", shown)
    )


def test_heat_maps_of_several_models_share_one_scale():
    sweep = {"advisor.C": [1, 2, 5], "investor.kappa": [0, 0.001]}
    results = run({"sweep": sweep, "models": ["never", "robo_advisor"]}, engine="exact")
    *maps, _ = results.plot(kind="heatmap").axes
    span = pytest.approx(100 * results.summary["regret"].agg(["min", "max"]).to_numpy())
    assert len(maps) == 2 and all(axes.images[0].get_clim() == span for axes in maps)


def test_a_model_has_one_label_in_figures_and_on_the_terminal():
    config = {"models": ["never", "robo_advisor", "periodic"], "simulation": {"trials": 50}}
    labels = legend(run(config).plot())
    compared = compare(config, against="Periodic review")
    assert {text.get_text() for text in compared.plot().axes[0].get_yticklabels()} == set(labels)
    for result in (run(config), compared, trace(config), tune(config)):
        assert all(label in str(result) for label in labels) and "robo_advisor" not in str(result)
    assert compared.facts["against"] == "periodic" and set(compared.rows["label"]) == set(config["models"])
