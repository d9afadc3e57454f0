import dataclasses
import itertools
import json
import pickle
import re
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import roboadvise_cli as ra
from roboadvise_cli.advisors import investor_only, registry
from tests.helpers import BASELINE, ROOT, write

PRICES = ROOT / "docs/samples/made_up_prices.csv"
FEW = {"simulation": {"trials": 50}}
STUDIES = {
    "run": lambda: ra.run(FEW),
    "tune": lambda: ra.tune(BASELINE),
    "bounds": lambda: ra.bounds({"investor": {"mistakes": {"r": 0.3}}}),
    "calibrate": lambda: ra.calibrate(PRICES, states=1),
    "frontier": lambda: ra.frontier(ROOT / "configs/examples/three_assets.yaml"),
    "compare": lambda: ra.compare(FEW),
    "trace": lambda: ra.trace(FEW),
    "backtest": lambda: ra.backtest(FEW, PRICES, since="2020-01"),
}


def prices():
    return pd.read_csv(PRICES, skiprows=2, index_col="Date", parse_dates=True)


@pytest.mark.parametrize("study", STUDIES)
def test_a_result_shows_and_plots_itself_and_writes_nothing(study):
    result = STUDIES[study]()
    assert "<table>" in result._repr_html_() and len(str(result).splitlines()) > 2
    assert max(map(len, str(result).splitlines())) <= 80
    assert isinstance(figure := result.plot(), Figure) and figure._repr_png_().startswith(b"\x89PNG")
    assert any(
        isinstance(value, pd.DataFrame)
        for value in (
            getattr(result, name, None)
            for name in ("summary", "rows", "periods", "by_interval", "states", "portfolios", "months")
        )
    )
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "shape",
    [
        lambda frame: frame,
        lambda frame: frame["Close"],
        lambda frame: frame["Close"].rename(None).rename_axis(None),
        lambda frame: frame.reset_index().iloc[::-1],
        lambda frame: frame.to_period("M"),
        lambda frame: frame.tz_localize("Asia/Tokyo"),
        lambda frame: frame.set_axis((frame.index.year * 100 + frame.index.month).rename(None)),
        lambda frame: frame["Close"].pct_change().rename("return"),
        lambda frame: pd.concat({"^X": frame.assign(Volume=7)}, axis=1).swaplevel(axis=1),
    ],
)
def test_a_pandas_object_gives_what_its_file_gives(shape):
    found, expected = (ra.calibrate(table, states=1).months for table in (shape(prices()), PRICES))
    pd.testing.assert_frame_equal(found, expected, atol=1e-15)


@pytest.mark.accepting("ids")
def test_advice_from_a_frame_is_the_commands(cli):
    log = pd.DataFrame({"client": ["007", "7", "007"], "state": "low", "weight": [0.5, 0.6, 0.45]})
    log.to_csv("log.csv", index=False)
    cli("advise", BASELINE, "log.csv", "--state", "low", "--advisor", "adaptive", "--out", "advice.csv")
    found = ra.advise(BASELINE, log, state="low", advisor="adaptive")
    saved = pd.read_csv("advice.csv", dtype={"client": str})
    assert found["client"].tolist() == ["007", "7"] and list(found) == list(saved)
    assert found["theta"].tolist() == pytest.approx(saved["theta"].tolist())
    with pytest.raises(ra.InputError, match="the DataFrame, line 3: the weight 60"):
        ra.advise(BASELINE, log.replace(0.6, 60), state="low")


def test_saved_results_come_back_as_they_were_returned():
    ran, tested = ra.run(FEW, out="out", plot=False), ra.backtest(FEW, PRICES, out="out", plot=False)
    for result, tables in ((ran, ("summary", "yearly")), (tested, ("summary", "months"))):
        back = ra.load_results(f"out/{result.name}")
        for name in tables:
            pd.testing.assert_frame_equal(getattr(back, name), getattr(result, name), check_like=True)
    assert ra.report([ran, "out/baseline_backtest"]).html.count("<section") == 2
    with pytest.raises(ra.InputError, match="several results"):
        ra.load_results("out")


def test_a_wrong_option_is_named():
    with pytest.raises(ra.InputError, match="did you mean percent"):
        ra.calibrate(PRICES, units="percents")
    with pytest.raises(TypeError, match="a path, a DataFrame or a Series"):
        ra.calibrate([1, 2, 3])


def test_names_stay_text_in_a_notebook():
    shown = ra.run(FEW | {"sweep": {"points": [{"label": "<i>x"}]}})._repr_html_()
    assert "&lt;i&gt;x" in shown and "<i>" not in shown


def test_an_advisor_needs_only_its_description_and_a_place_in_the_list(cli, monkeypatch):
    new = dataclasses.replace(investor_only.DESCRIPTION, name="nagging", label="Nagging", look={})
    monkeypatch.setitem(registry.BUILT_IN, "nagging", new)
    cli("run", write("new.yaml", json.dumps(FEW | {"models": ["investor_only", "nagging"]})))
    saved = ra.load_results("results/new")
    for column in ("total", "total_exact"):
        assert saved.summary[column][0] == pytest.approx(saved.summary[column][1], abs=1e-14)
    assert "Nagging" in [text.get_text() for text in saved.plot().legends[0].get_texts()]


def test_a_sweeps_table_is_in_the_order_of_its_keys_with_the_best_marked():
    sweep = {
        "advisor.C": [9, 2, 5],
        "investor.kappa": [0.0016, 0.0008],
        "market.start": ["low", "stationary"],
    }
    lines = str(ra.run(FEW | {"sweep": sweep})).splitlines()
    # The table is too wide to name each point beside its rows, so the name stands above them.
    points = [re.findall(r"= ([^,:]+)", line) for line in lines if line.endswith(":")]
    assert points == [
        list(point) for point in itertools.product("259", ["0.08%", "0.16%"], ["low", "stationary"])
    ]
    starred = ["*" in line for line in lines if "Robo-advisor" in line]
    assert starred == [True] * 4 + [False] * 8  # C = 2, in each world


def test_a_narrow_sweep_names_each_point_beside_its_rows():
    lines = str(ra.run(FEW | {"sweep": {"advisor.C": [9, 2, 5]}})).splitlines()
    rows = [line.split() for line in lines if "Robo-advisor" in line and "±" in line]
    assert [(row[0], "*" in row) for row in rows[:3]] == [("2", True), ("5", False), ("9", False)]


def test_the_best_is_shown_however_far_down_it_lies():
    config = {"models": ["periodic"], "investor": {"shared": True, "kappa": 0.003}}
    shown = str(ra.run(config | {"sweep": {"advisor.every": range(1, 121)}}, engine="exact"))
    (best,) = (row.split()[0] for row in shown.splitlines() if "Periodic review *" in row)
    assert int(best) == ra.tune(config | FEW).every > 30


def test_no_text_is_cut_short():
    name = "a state whose name goes on and on for far longer than any column has room to show it whole"
    shown = str(ra.bounds({"market": {"states": {name: {"mean": 0.005, "volatility": 0.03}}}}))
    assert "…" not in shown and set(name.split()) <= set(shown.split())
    assert "Theorem C.1, infinite horizon  needs simulation.discount below 1" in shown


def test_a_loaded_config_takes_overrides_and_stays_as_it_was():
    def own(state, period, answers, model):
        return 5.0

    first = ra.load_config({"models": [own], "advisor": {"C": 2}, "simulation": {"trials": 10}})
    second = ra.load_config(first, {"advisor.C.low": 1, "investor.kappa": "0.02%"})
    assert (first.advisor.C, second.advisor.C) == (2, {"low": 1, "medium": 2, "high": 2})
    assert ra.run(second).summary["asks"].tolist() == [0] and ra.load_config(second) == second
