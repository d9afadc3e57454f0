from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import BASELINE, ROOT, write

RETURNS = np.random.default_rng(0).normal(0.006, np.repeat([0.02, 0.08, 0.02], 20))


@pytest.fixture
def backtest(cli):
    def tables(returns, *flags):
        rows = (f"{2000 + month // 12}-{month % 12 + 1:02},{value}" for month, value in enumerate(returns))
        file = write("history.csv", "Month,Return\n" + "\n".join(rows))
        cli(
            "backtest",
            BASELINE,
            file,
            "--units",
            "fraction",
            "--no-plot",
            "--set",
            "simulation.trials=300",
            *flags,
        )
        return [pd.read_csv(f"results/baseline_backtest/{name}.csv") for name in ("backtest", "months")]

    return tables


def test_changing_later_months_never_changes_an_earlier_decision(backtest):
    models = ("--set", "models=[omniscient, robo_advisor, adaptive, optimal, investor_only]")
    _, before = backtest(RETURNS, *models)
    _, after = backtest(np.r_[RETURNS[:15], -0.25, RETURNS[:15:-1]], *models)
    decided, known = ["state", "state_probability", "asked", "weight"], before["month"] <= "2001-04"
    assert before.loc[known, decided].equals(after.loc[known, decided])  # the changed month itself included
    assert (before["state"] != after["state"])[before["month"] == "2001-05"].all()


def test_months_before_since_inform_the_first_state(backtest):
    whole, late = backtest(RETURNS)[1], backtest(RETURNS, "--since", "2002-09")[1]
    columns = ["state", "state_probability"]
    assert late[columns].equals(whole.loc[whole["month"] >= "2002-09", columns].reset_index(drop=True))
    assert late["state_probability"][0] != whole["state_probability"][0] == 0.5


def test_one_known_investor_worked_by_hand(backtest):
    market = "market={states: {only: {mean: 1.2%, volatility: 5%}}, risk_free: 0.2%}"
    summary, _ = backtest(
        [0.1, -0.2, 0.05], "--set", market, "--set", "investor={theta: [4]}", "--set", "advisor.C=1"
    )
    earned = 0.5 * np.array([0.1, -0.2, 0.05]) + 0.001
    robo = summary.set_index("model").loc["robo_advisor"]
    assert robo["reward"] == pytest.approx(3 * (0.007 - 4 * 0.025**2) - 0.0008) and robo["asks"] == 1
    assert robo["final_wealth"] == pytest.approx(np.prod(1 + earned))
    assert robo["annual_return"] == pytest.approx(np.prod(1 + earned) ** 4 - 1)
    assert robo["volatility"] == pytest.approx(earned.std(ddof=1) * 12**0.5)
    assert robo["max_drawdown"] == pytest.approx(0.099)


def test_it_says_when_the_config_was_fitted_on_the_tested_months(cli):
    prices = ROOT / "docs/samples/made_up_prices.csv"
    cli("calibrate", prices, "--states", 1, "--until", "2014-12", "--out", "fit.yaml")
    test = ("backtest", "fit.yaml", prices, "--set", "simulation.trials=50")
    assert "fitted on 12 of the 132 months being tested" in cli(*test, "--since", "2014-01").err
    assert "fitted on" not in cli(*test, "--since", "2015-01").err
    assert Path("results/fit_backtest/fit_backtest.png").exists()
    assert (
        "needs the mix of two assets"
        in cli("backtest", ROOT / "configs/examples/semideviation.yaml", prices, status=2).err
    )


def test_a_loss_in_the_first_month_is_a_drawdown_from_the_starting_wealth(backtest):
    summary, _ = backtest([-0.1, 0.02, 0.03], "--set", "portfolios.weights=[1]")
    assert summary["max_drawdown"].tolist() == pytest.approx([0.1] * 3)


def test_investors_change_along_the_history_too(backtest):
    models = (
        "--set",
        "models=[omniscient, robo_advisor, periodic, adaptive]",
        "--set",
        "investor.shared=true",
    )
    steady, changing = (
        backtest(RETURNS, *models, "--set", f"investor.change={rate}")[0] for rate in (0, 0.05)
    )
    assert changing["regret"][0] == 0 and (changing["regret"] > 1.5 * steady["regret"])[1:].all()
    assert changing["asks"][2] == 5 and changing["asks"][3] > steady["asks"][3]


def test_in_a_month_when_she_is_asked_she_holds_her_answer(backtest):
    market = "market={states: {only: {mean: 1.2%, volatility: 5%}}, risk_free: 0.2%}"
    biased = "investor={theta: [4, 8], fixed_theta: 4, mistakes: {r: 0, bias: 4}}"
    _, months = backtest([0.1, -0.2], "--set", market, "--set", biased, "--set", "models=[investor_only]")
    assert months["weight"].tolist() == pytest.approx([0.25, 0.25])  # her true θ would hold 0.5
    assert months["wealth"][0] == pytest.approx(1 + 0.25 * 0.1 + 0.75 * 0.002)
