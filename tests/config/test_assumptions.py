"""Assumptions as firms write them, and the holdings that follow."""

import warnings

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from roboadvise_cli import InputWarning
from roboadvise_cli.model import assets as frontier
from tests.helpers import ROOT, doubted, write

PRICES = ROOT / "docs/samples/made_up_prices.csv"


def market(year=1, names=("stocks", "bonds", "BRK.B"), correlation=0.2, **more):
    """`year` is the number of months that its figures cover."""
    law = {
        "mean": [year * mean for mean in (0.007, 0.003, 0.006)],
        "volatility": [year**0.5 * size for size in (0.04, 0.015, 0.04)],
        "correlation": [[1, 0, correlation], [0, 1, 0], [correlation, 0, 1]],
    }
    return {"assets": list(names), "states": {"all": law}, "risk_free": 0.001 * year, **more}


def weights(config, overrides=None):
    states = ra.frontier(ra.load_config(config, overrides)).facts["states"]
    return pd.DataFrame([portfolio["weights"] for portfolio in states["all"]["portfolios"]])


def test_yearly_figures_give_what_the_monthly_ones_do():
    def config(year, **more):
        belief = {"portfolio": {"stocks": 1, "bonds": -1}, "mean": 0.002 * year}
        return {"market": market(year, **more), "investor": {"views": {"beliefs": [belief]}}}

    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        yearly = weights(config(12, quoted="yearly"))
    assert yearly.to_numpy() == pytest.approx(weights(config(1)).to_numpy(), abs=1e-9)


@pytest.mark.parametrize("periods", [4, 12])
def test_in_a_run_and_in_what_it_saves(periods):
    def config(share, **more):
        law = {"mean": 0.08 * share, "volatility": 0.16 * share**0.5}
        states = {"states": {"all": law}, "risk_free": 0.02 * share, **more}
        return {"name": "one", "market": states, "simulation": {"periods_per_year": periods}}

    plain = ra.run(config(1 / periods), engine="exact").summary["total"].to_numpy()
    for given in (config(1, quoted="yearly"), "results/one/config.yaml"):
        assert ra.run(given, engine="exact", out="results").summary["total"].to_numpy() == pytest.approx(
            plain
        )


def test_a_backtest_reads_yearly_figures_too():
    def months(mean, volatility, safe, **more):
        one = {"states": {"all": {"mean": mean, "volatility": volatility}}, "risk_free": safe, **more}
        return ra.backtest({"market": one, "simulation": {"trials": 20}}, PRICES).months["wealth"].to_numpy()

    assert months(0.084, 0.04 * 12**0.5, 0.024, quoted="yearly") == pytest.approx(months(0.007, 0.04, 0.002))


def certain(*beliefs):
    return {"beliefs": [{"portfolio": held, "mean": mean, "uncertainty": 0} for held, mean in beliefs]}


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"market": market(12)}, "yearly figures, add market.quoted: yearly"),
        (
            {"market": {"assets": None, "states": {"all": {"mean": "7%", "volatility": "16%"}}}},
            "yearly figures",
        ),
        ({"market.risk_free": "3%"}, "yearly figures"),
        ({"portfolios.frontier.max.bonds": 40}, "max.bonds: .*did you mean 40%"),
        ({"investor.views.equilibrium": {"weights": {"stocks": 0.7, "bonds": 0.5}, "theta": 2}}, "120%"),
        ({"investor.views": certain(({"stocks": 1}, 0.004), ({"stocks": 1}, 0.008))}, "contradict"),
        (
            {"investor.views": certain(*(({"stocks": sign, "bonds": -sign}, 0.002) for sign in (1, -1)))},
            "contradict",
        ),
        ({"market": market(correlation=0.99)}, "stocks and BRK.B are nearly the same asset"),
        (
            {"calibration": {"file": "a.csv", "first_month": "2020-01", "last_month": "2022-12"}},
            "short sample.*equilibrium",
        ),
    ],
)
def test_what_was_probably_not_meant_is_refused(overrides, words):
    if "asset" in words or "sample" in words:  # the frontier is right, and the note says how far to trust it
        with pytest.warns(InputWarning, match=words):
            ra.frontier(ra.load_config({"market": market()}, overrides))
        return
    with pytest.raises(ra.InputError, match=words):
        ra.load_config({"market": market()}, overrides)
    config = ra.load_config({"market": market()}, overrides, accept=["units", "borrowing", "views"])
    if config.market.assets:
        ra.frontier(config)


def test_a_safe_rate_that_looks_yearly_in_a_flag():
    with doubted("yearly"):
        ra.calibrate(PRICES, states=1, risk_free="3.5%")


@pytest.mark.parametrize(("end", "other", "held"), [("max", 0.3, 0.1), ("min", 0.05, 0.6)])
def test_one_assets_bound_can_be_set_or_swept_whatever_its_name(end, other, held):
    config = {"market": market(), "portfolios": {"frontier": {end: other}}}
    key = f"portfolios.frontier.{end}.BRK.B"
    found = weights(config, {key: held})
    assert found.agg(end).tolist()[1:] == pytest.approx([other, held])
    swept = ra.run(config | {"sweep": {key: [other, held]}}, engine="exact").summary
    alone = ra.run(ra.load_config(config, {key: held}), engine="exact").summary
    assert swept["total"].tolist()[3:] == alone["total"].tolist() != swept["total"].tolist()[:3]


def test_a_riskless_deposit_beats_the_safe_asset():
    config = write(
        "config.yaml",
        """
        market:
          assets: [stocks, deposit]
          states: {all: {mean: [0.8%, 0.35%], volatility: [4%, 0], correlation: [[1, 0], [0, 1]]}}
        investor: {theta: [0.5, 1], risk: {measure: semideviation}, mistakes: {r: 0}}
    """,
    )
    assert weights(config).to_numpy() == pytest.approx(np.array([[0, 1], [0, 1]]))


def test_a_frontier_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(frontier, "_MOST_STEPS", 1)
    with pytest.raises(ra.InputError, match="did not settle"):
        weights({"market": market(names="abc", correlation=1)})


def test_ruin_is_named_and_ends_her_trading():
    returns = np.tile([0.01, -0.01], (3, 6)).T
    returns[4] = -0.6
    history = pd.DataFrame(returns, pd.period_range("2020-01", periods=12, freq="M"), list("abc"))
    config = {
        "market": market(names="abc"),
        "portfolios": {"frontier": {"min": 1, "max": 1, "invested": {"max": 3}}},
        "simulation": {"trials": 10},
    }
    with pytest.warns(InputWarning, match="ruin, the first in 2020-05"):
        summary = ra.backtest(config, history, kind="returns", units="fraction", accept="jumps").summary
    assert (summary["final_wealth"] == 0).all() and (summary["turnover"] < 1).all()


def test_prices_that_move_once_are_refused_without_numpys_warnings(cli):
    rows = (f"{2015 + month // 12}-{month % 12 + 1:02},{100 + 9 * (month > 29)}" for month in range(49))
    errors = cli(
        "calibrate",
        write("p.csv", "Date,Close\n" + "\n".join(rows)),
        "--no-plot",
        "--accept",
        "gaps",
        status=2,
    ).err
    assert "usable fit" in errors and "encountered in" not in errors
