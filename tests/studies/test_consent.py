import pandas as pd
import pytest

import roboadvise_cli as ra

SCALE = [0.2, 0.4, 0.6, 0.8, 1.0]
CALM = {"mean": 0.0096, "volatility": 0.037}
FIRM = {
    "states": {"all": CALM},
    "investor": {
        "shared": True,
        "change": 0,
        "offered": SCALE,
        "theta": {"min": 2, "max": 14, "step": 0.25},
        "mistakes": {"distribution": "weight", "centre": "ideal", "sd": 0.3},
    },
    "advisor": {"discretion": "safer", "min_gap": 6},
    "models": ["adaptive"],
}
BIG_CUT = [0.6, 0.4, 0.2, 0.4, 0.6, 0.4, 0.4, 1.0, 1.0]


def row_of(weights, overrides=None, balance=50_000, **flags):
    dates = [f"{year}-07" for year in range(2024 - len(weights), 2024)]
    log = pd.DataFrame({"client": "a", "date": dates, "weight": weights})
    if "state" in flags:
        log["state"] = "calm"
    accounts = pd.DataFrame({"client": ["a"], "balance": balance})
    config = ra.load_config(FIRM, overrides)
    return ra.advise(config, log, accounts=accounts, cost=120, **{"date": "2023-12"} | flags).iloc[0]


@pytest.mark.parametrize("portfolios", [{}, {"portfolios.weights": SCALE}])
@pytest.mark.parametrize("advisor", ["adaptive", "robo_advisor"])
def test_she_is_held_one_step_below_her_latest_answer_however_the_model_would_cut(portfolios, advisor):
    free = row_of(BIG_CUT, portfolios, advisor=advisor, tolerance="100%")
    row = row_of(BIG_CUT, portfolios, advisor=advisor)
    assert free["weight"] < 0.7 and (row["action"], row["weight"]) == ("invest", pytest.approx(0.8))


def test_at_the_limit_she_is_asked_once_that_is_worth_its_cost():
    later = {"advisor": "robo_advisor", "date": "2024-08"}
    small, large = (row_of(BIG_CUT, balance=balance, **later) for balance in (1_000, 2_000_000))
    assert (small["action"], large["action"]) == ("invest", "ask")
    assert large["until_then"] == pytest.approx(0.8) and large["worth"] > 120 > small["worth"]
    assert (
        row_of(BIG_CUT, balance=2_000_000, advisor="robo_advisor")["action"] == "invest"
    )  # she just answered


def test_a_storm_does_not_sell_what_she_chose_in_calm():
    states = {"calm": CALM, "storm": CALM | {"volatility": 0.094}}
    market = {"states": states, "transitions": [[0.97, 0.03], [0.33, 0.67]]}
    assert row_of([1.0] * 4, market, state="storm", tolerance="100%")["weight"] < 0.3
    assert row_of([1.0] * 4, market, state="storm")["weight"] == pytest.approx(0.8)


def test_one_step_of_her_scale_is_no_jump_and_two_are():
    assert row_of([0.6] * 5 + [0.8])["action"] == "invest"
    jumped = row_of([0.6] * 5 + [1.0])
    assert (jumped["action"], jumped["until_then"]) == ("ask", 0.6)
