"""The rules of advice, as properties of the table that `advise` gives for random configs and logs."""

import sys

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from tests.helpers import BASELINE, write

ASSETS, STATES = ["stocks", "bonds", "gold"], ["calm", "storm"]
CATALOGUE = {"Safe": [0, 0.5, 0], "Cautious": [0.2, 0.6, 0], "Odd": [0, 0, 0.6], "Growth": [0.8, 0.2, 0]}
VOLATILITY = {"calm": [0.04, 0.012, 0.04], "storm": [0.06, 0.02, 0.05]}
MARGIN = 1e-8


def random_case(kind, seed):
    """A config, and a log that owes nothing to it. Each answer is a row of holdings."""
    random = np.random.default_rng(seed)
    means = [random.uniform(0.006, 0.012), 0.003, 0.0005]
    laws = {
        state: {"mean": means[0], "volatility": sizes[0]}
        if kind == "one asset"
        else {"mean": means, "volatility": sizes, "correlation": np.eye(3).tolist()}
        for state, sizes in VOLATILITY.items()
    }
    config = {
        "market": {"states": laws, "transitions": [[0.9, 0.1], [0.2, 0.8]]},
        "investor": {
            "theta": {"min": 1, "max": 12, "step": 0.5},
            "shared": True,
            "change": [0, 0.01][seed % 2],
            "kappa": random.choice([1e-4, 5e-3]),
            "mistakes": {"distribution": "weight", "sd": 0.1, "lapse": 0.05},
        },
        "advisor": {"C": 2, "every": 24},
        "simulation": {"periods": 24},
    }
    if kind != "one asset":
        config["market"]["assets"] = ASSETS
    if kind == "catalogue":
        entries = {name: {"holdings": dict(zip(ASSETS, row, strict=True))} for name, row in CATALOGUE.items()}
        config["portfolios"] = {"catalogue": entries}

    def answer():
        if kind == "catalogue":
            return {"portfolio": (name := random.choice(list(CATALOGUE))), "held": CATALOGUE[name]}
        if kind == "one asset":
            return {"weight": (weight := round(random.random(), 2)), "held": [weight]}
        held = random.dirichlet([2, 2, 0.3, 1])[:3].round(3)
        return dict(zip(ASSETS, held, strict=True)) | {"held": held}

    rows = []
    for client in range(150):
        usual = answer()
        for month in np.sort(random.choice(12, random.integers(1, 7), replace=False)):
            when = {"date": f"2024-{month + 1:02}", "state": random.choice(STATES, p=[0.8, 0.2])}
            rows.append({"client": f"c{client}", **when, **(usual if random.random() < 0.7 else answer())})
    return config, pd.DataFrame(rows)


def holdings_in(row, kind, prefix):
    if kind == "one asset":
        return np.array([row["weight" if prefix == "holding" else prefix]], float)
    return row[[f"{prefix}_{asset}" for asset in ASSETS]].to_numpy(float)


def turnover_into(range_of, holdings):
    nearest = holdings.clip(np.min(range_of, axis=0), np.max(range_of, axis=0))
    with_cash = [np.r_[one, 1 - one.sum()] for one in (holdings, nearest)]
    return np.abs(with_cash[0] - with_cash[1]).sum() / 2


def volatility(holdings):
    return np.linalg.norm(holdings * np.array(VOLATILITY["calm"][: len(holdings)]))


def is_far(kind, answers, holdings, tolerance):
    """In a catalogue, the next portfolio by risk never is."""
    risks = sorted(volatility(np.array(one)) for one in CATALOGUE.values())
    *places, place = (np.abs(risks - volatility(one)).argmin() for one in (*answers, holdings))
    is_next = kind == "catalogue" and min(abs(one - place) for one in places) <= 1
    return not is_next and turnover_into(answers, holdings) > tolerance + MARGIN


@pytest.mark.parametrize("advisor", ["robo_advisor", "periodic", "calendar", "adaptive", "never"])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", ["one asset", "catalogue", "many assets"])
def test_every_row_keeps_the_rules(kind, seed, advisor):
    (config, log), tolerance = random_case(kind, seed), [0.15, 0.25][seed]
    advice = ra.advise(config, log.drop(columns="held"), state="calm", advisor=advisor, tolerance=tolerance)
    by_client, spoke = dict(list(log.groupby("client"))), set()
    for _, row in advice.iterrows():
        hers = by_client[row["client"]]
        here = [np.array(held) for held in hers["held"][hers["state"] == "calm"]]
        advised, until_then = (holdings_in(row, kind, prefix) for prefix in ("holding", "until_then"))
        risks = [volatility(one) for one in here]
        within_range = kind == "catalogue" and len(here) > 2 and min(risks[:-1]) < risks[-1] < max(risks[:-1])
        if len(here) > 2 and is_far(kind, here[:-1], here[-1], tolerance) and not within_range:
            spoke.add("jump")
            assert row["action"] == "ask" and "confirm" in row["reason"]
        if row["action"] != "invest":
            spoke.add("until then")
            assert np.isnan(advised).all()
            assert volatility(until_then) <= volatility(hers["held"].iloc[-1]) + MARGIN
            continue
        assert np.isnan(until_then).all() and np.isfinite(advised).all()
        spoke.add("holdings")
        assert not is_far(kind, [np.array(hers["held"].iloc[-1])], advised, tolerance)
        if (
            kind == "catalogue"
            and hers["portfolio"][hers["state"] == "calm"].tolist()[-2:] == ["Odd"] * 2
            and hers["portfolio"].iloc[-1] == "Odd"
        ):
            spoke.add("stays")
            assert row["portfolio"] == "Odd" and "stay" in row["reason"]
    assert spoke == {"jump", "until then", "holdings"} | ({"stays"} if kind == "catalogue" else set())


@pytest.mark.parametrize("advisor", ["calendar", "adaptive"])
def test_on_a_config_that_fits_its_log_few_rows_need_a_review(advisor):
    random = np.random.default_rng(0)
    own = np.repeat(random.uniform(0.1, 0.9, 300), 4)
    log = pd.DataFrame(
        {
            "client": np.repeat(range(300), 4),
            "date": np.tile(["2020-01", "2021-03", "2021-09", "2023-01"], 300),
            "weight": (own + 0.05 * random.standard_t(4, len(own))).clip(0, 1).round(2),
        }
    )
    config = ra.fit({"market": {"states": {"all": {"mean": 0.008, "volatility": 0.04}}}}, log).config
    actions = ra.advise(config, log, advisor=advisor)["action"]
    assert (actions == "review").mean() < 0.02 and (actions == "invest").mean() > 0.5


@pytest.mark.accepting("dates")
def test_with_no_answer_at_all_there_is_nothing_to_hold():
    log = pd.DataFrame({"client": ["a", "b"], "state": "low", "weight": [0.4, None]})
    for advisor, action in (("periodic", "ask"), ("never", "review")):
        row = ra.advise({}, log, state="low", advisor=advisor).iloc[1]
        assert row["action"] == action and row[["weight", "until_then"]].isna().all()


@pytest.mark.accepting("config-fit")
def test_a_tolerance_above_1_is_in_points(cli):
    log = write("log.csv", "client,date,state,weight\na,2024-01,low,0.1\n")
    flags = ("advise", BASELINE, log, "--state", "low", "--advisor", "periodic", "--tolerance")
    whole, points = cli(*flags, "100%"), cli(*flags, "1.5")
    assert ",invest,0.2008," in whole.out and ",invest,0.115," in points.out


@pytest.mark.accepting("dates")
def test_a_terminal_gets_counts_and_the_first_rows(cli, monkeypatch):
    log = write("log.csv", "client,state,weight\n" + "".join(f"c{n},low,0.4167\n" for n in range(30)))
    flags = ("advise", BASELINE, log, "--state", "low", "--advisor", "periodic")
    assert len(cli(*flags).out.splitlines()) == 31
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    rows = [line.split() for line in cli(*flags).out.splitlines()]
    assert ["invest", "30", "100%"] in rows and ["ask", "0", "0%"] in rows
    assert [row[:4] for row in rows if row[:1] in (["c14"], ["c15"])] == [["c14", "invest", "42%", "42%"]]


def test_until_a_jump_up_is_confirmed_she_holds_no_more_than_before_it():
    log = pd.DataFrame({"client": "a", "state": "low", "weight": [0.3, 0.32, 0.7]})
    row = ra.advise({"advisor": {"C": 1}}, log, state="low").iloc[0]
    assert (row["action"], row["until_then"]) == ("ask", 0.32)


@pytest.mark.parametrize("advisor", ["robo_advisor", "periodic", "calendar", "adaptive", "never"])
@pytest.mark.parametrize("discretion", ["safer", "none"])
@pytest.mark.parametrize("kind", ["one asset", "catalogue", "many assets"])
def test_no_row_goes_beyond_the_firms_discretion(kind, discretion, advisor):
    config, log = random_case(kind, 3)
    free, bound = (
        ra.advise(
            ra.load_config(config, {"advisor.discretion": one}),
            log.drop(columns="held"),
            state="calm",
            advisor=advisor,
            budget=20,
        )
        for one in ("full", discretion)
    )
    latest = log.groupby("client")["held"].last()

    def against_her_answer(advice):
        for _, row in advice.iterrows():
            held = holdings_in(row, kind, "holding" if row["action"] == "invest" else "until_then")
            hers = (
                log[(log["client"] == row["client"]) & (log["state"] == "calm")]["held"]
                .map(np.array)
                .tolist()
            )
            jumped = len(hers) > 2 and row["action"] != "invest"
            answer = np.array(latest[row["client"]])
            yield volatility(held) - volatility(answer), jumped or np.allclose(held, answer)

    extra_risk, same = np.transpose(list(against_her_answer(bound)))
    assert extra_risk.max() < MARGIN and (discretion == "safer" or same.all())
    assert not all(same for _, same in against_her_answer(free))
