import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from roboadvise_cli.studies.backtest import realised
from tests.helpers import ROOT, assert_agrees, problem_of, summary_of

EXAMPLE, PRICES = ROOT / "configs/examples/three_assets.yaml", ROOT / "docs/samples/made_up_assets.csv"
ASSETS = ["stocks", "bonds", "gold"]
CATALOGUE = {
    "catalogue": {
        "safe": {"holdings": {"bonds": 0.5}},
        "balanced": {"holdings": {"stocks": 0.6, "bonds": 0.35}},
        "bold": {"holdings": {"stocks": 1}},
    }
}


def prices():
    return pd.read_csv(PRICES, skiprows=2, index_col="Date", parse_dates=True)


@pytest.mark.parametrize("overrides", [{}, {"portfolios": CATALOGUE}, {"models": ["optimal"]}])
def test_the_engines_agree(overrides):
    summary = summary_of(overrides, EXAMPLE).drop("adaptive", errors="ignore")
    assert_agrees(summary, "regret", "regret_std_error", "regret_exact")


def test_the_frontier_command(cli):
    found = json.loads(cli("frontier", EXAMPLE, "--json").out)
    first = found["states"]["calm"]["portfolios"][0]
    assert set(first) == {"theta", "weights", "mean", "volatility"} and list(first["weights"]) == ASSETS
    assert found["states"]["calm"]["mean"]["gold"] > found["without_views"]["calm"]["mean"]["gold"] == 0.003
    assert len(pd.read_csv("results/three_assets_frontier.csv")) == 2 * 2 * 62
    assert Path("results/three_assets_frontier.png").exists()
    assert "needs named assets" in cli("frontier", ROOT / "configs/baseline.yaml", status=2).err


def test_one_state_is_the_common_months_and_it_says_which_asset_cut_them(caplog):
    table = prices()
    table.loc[:"2022-12", "gold"] = np.nan
    long = table.stack().dropna().rename_axis(["date", "symbol"]).rename("price")
    returns = table.dropna().pct_change()[1:]
    for source in (table, long):
        with pytest.warns(ra.InputWarning) as caught, caplog.at_level("INFO"):
            found = ra.calibrate(source, 1, column=ASSETS)
        said = " ".join(str(one.message) for one in caught) + caplog.text
        assert "gold starts last, in 2023-02" in said and "23 months are too few for 3 assets" in said
        assert found.facts["covariance"] == pytest.approx(returns.cov().to_numpy(), abs=1e-15)
        (outlook,) = problem_of(base=found.config.model_dump()).feasible.outlooks
        assert outlook.covariance == pytest.approx(returns.cov().to_numpy(), abs=1e-11)
        assert outlook.mean == pytest.approx(returns.mean().to_numpy(), abs=1e-11)


def test_each_states_moments_are_weighted_by_its_probabilities():
    found, returns = ra.calibrate(PRICES, 2, column=ASSETS), prices().pct_change()[1:].to_numpy()
    for state, outlook in zip(
        ("low", "high"), problem_of(base=found.config.model_dump()).feasible.outlooks, strict=True
    ):
        weights = found.months[state]
        assert outlook.mean == pytest.approx(np.average(returns, axis=0, weights=weights), abs=1e-11)
        assert outlook.covariance == pytest.approx(np.cov(returns.T, aweights=weights, ddof=0), abs=1e-11)


def test_wealth_costs_and_benchmarks_match_keeping_the_accounts():
    random = np.random.default_rng(0)
    holdings, market = (
        random.uniform(0, 0.4, (1, 24, 2)),
        realised.Prices(random.normal(0.01, 0.05, (24, 2)), np.full(24, 0.002), 0.01),
    )
    wealth, owned, traded, path = 1.0, holdings[0, 0], 0, [1.0]
    for target, returns in zip(holdings[0], market.returns, strict=True):
        traded += (trade := np.abs(target - owned / wealth).sum())
        wealth *= 1 - 0.01 * trade
        owned = wealth * target * (1 + returns)
        path.append(wealth := owned.sum() + wealth * (1 - target.sum()) * 1.002)
    found = dict(zip(realised.MEASURES, realised.realised(holdings, market)[1][:, 0], strict=True))
    excess = np.diff(path) / path[:-1] - 0.002
    assert (found["final_wealth"], found["turnover"]) == pytest.approx((wealth, traded / 2))
    assert found["sharpe"] == pytest.approx(excess.mean() / excess.std(ddof=1) * 12**0.5)
    first, (*_, final, _, turnover) = (
        holdings[0].mean(axis=0),
        realised.realised(realised.buy_and_hold(holdings, market), market)[1][:, 0],
    )
    assert (final, turnover) == pytest.approx(
        (first @ (1 + market.returns).prod(axis=0) + (1 - first.sum()) * 1.002**24, 0)
    )


def test_a_backtest_of_one_portfolio_is_its_own_constant_mix(cli):
    only = "portfolios={catalogue: {balanced: {holdings: {stocks: 60%, bonds: 35%}}}}"
    out = cli("backtest", EXAMPLE, PRICES, "--set", only, "--set", "simulation.trials=20").out
    assert all(words in out for words in ("regret", "not returns", "Sharpe", "Constant mix", "Buy and hold"))
    saved = ra.load_results("results/three_assets_backtest")
    expected = (1 + prices().pct_change()[1:] @ [0.6, 0.35, 0] + 0.05 * 0.002).prod()
    mixes = saved.benchmarks.query("benchmark == 'constant_mix'")
    assert [*saved.summary["final_wealth"], *mixes["final_wealth"]] == pytest.approx([expected] * 8)
    assert saved.months["holding_bonds"].to_numpy() == pytest.approx(0.35)


def test_costs_lower_wealth_but_not_reward_and_columns_may_have_other_names():
    config, renamed = (
        ra.load_config(EXAMPLE, {"simulation.trials": 50}),
        prices().set_axis(["S", "B", "G"], axis=1),
    )
    free, dear = (
        ra.backtest(config, PRICES).summary,
        ra.backtest(config, renamed[["G", "B", "S"]], column=["S", "B", "G"], cost="0.5%").summary,
    )
    assert free["reward"].equals(dear["reward"]) and (dear["final_wealth"] < 0.9 * free["final_wealth"]).all()
    assert free["distance"][0] == 0 < free["distance"][1]
    with pytest.raises(ra.InputError, match="one for each of stocks, bonds, gold"):
        ra.backtest(config, PRICES, column="stocks")


@pytest.mark.accepting("dates")
def test_a_log_of_holdings_is_fitted_and_advice_gives_holdings():
    choices, random = problem_of(base=EXAMPLE).choices, np.random.default_rng(0)
    own = np.repeat(random.integers(5, 50, 60), 5)
    log = pd.DataFrame(choices.holdings[0, own + random.integers(-2, 3, 300)], columns=ASSETS)
    log = log.assign(client=np.repeat(range(60), 5), state="calm")
    for config in (ra.load_config(EXAMPLE, {"advisor.C": 2}), ra.fit(EXAMPLE, log).config):
        advice = ra.advise(config, log, state="calm")
        found = advice[[f"holding_{asset}" for asset in ASSETS]].to_numpy()
        assert np.abs(found - choices.holdings[0, own[::5]]).mean() < 0.02
