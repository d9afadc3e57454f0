"""From a log of events and a book of accounts to the call list, the tiers and the committee's page."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from roboadvise_cli.reading.accounts import read_accounts
from roboadvise_cli.support import arrays
from tests.helpers import write

INVESTOR = {
    "shared": True,
    "change": 0.01,
    "mistakes": {"distribution": "weight", "sd": 0.08, "lapse": 0.02},
    "response": 0.6,
    "response_sd": 0.3,
    "initiative": {"after_change": 0.3, "otherwise": 0.005},
}
FIRM = {
    "market": {"states": {"all": {"mean": 0.008, "volatility": 0.03}}},
    "investor": INVESTOR,
    "models": ["adaptive"],
}
NOW = {"date": "2024-12"}


def log_of(text):
    rows = [[*line.split(), None][:4] for line in text.strip().splitlines()]
    return pd.DataFrame(rows, columns=["client", "date", "source", "weight"])


def book_of(balances):
    return pd.DataFrame({"client": list(balances), "balance": list(balances.values())})


def random_book(clients=120):
    random, rows = np.random.default_rng(0), []
    for client, own in enumerate(random.uniform(0.45, 0.9, clients)):
        for turn, month in enumerate(np.sort(random.choice(84, random.integers(1, 3), replace=False))):
            weight = None if turn and random.random() < 0.4 else round(own + random.normal(0, 0.02), 2)
            rows.append((f"client{client}x", f"{2018 + month // 12}-{month % 12 + 1:02}", "firm", weight))
    balances = dict(
        zip(
            dict.fromkeys(row[0] for row in rows),
            np.exp(random.normal(11, 1.2, clients)).round(),
            strict=True,
        )
    )
    return pd.DataFrame(rows, columns=["client", "date", "source", "weight"]), book_of(balances)


def advice(log, overrides=None, **flags):
    return ra.advise(ra.load_config(FIRM, overrides), log, **NOW | flags).set_index("client")


@pytest.mark.parametrize("investor", [INVESTOR | {"response_sd": 0}, {"response": 1, "response_sd": 0}])
def test_worth_is_the_greatest_cost_at_which_the_plan_itself_would_ask(investor):
    log = random_book()[0].dropna()
    config = ra.load_config(FIRM, {"investor": investor})
    worth = ra.advise(config, log, budget=0, tolerance="100%", **NOW)["worth"]
    for kappa in worth[worth > 0].quantile([0.2, 0.5, 0.8]):
        plan = ra.advise(ra.load_config(config, {"investor.kappa": kappa}), log, tolerance="100%", **NOW)
        asked = plan["action"] == "ask"
        assert asked[worth > 1.15 * kappa].all() and not asked[worth < 0.85 * kappa].any()


def test_each_client_is_asked_just_if_that_is_worth_its_cost_and_a_budget_takes_the_best():
    log, accounts = random_book()
    free, limited = (advice(log, accounts=accounts, cost=30, budget=budget) for budget in (None, 10))
    assert ((free["action"] == "ask") == (free["worth"] > 30)).all() and 20 < free["priority"].count() < 100
    ranked = free.dropna(subset="priority").sort_values("priority")
    assert ranked["worth"].is_monotonic_decreasing and ranked["priority"].tolist() == list(
        range(1, len(ranked) + 1)
    )
    assert set(limited.index[limited["action"] == "ask"]) == set(ranked.index[:10])
    undone = limited.loc[ranked.index[10:]]
    assert (undone["action"] == "invest").all() and undone["weight"].notna().all()
    richer = advice(log, accounts=accounts.assign(balance=10 * accounts["balance"]), cost=300)
    assert richer["worth"].tolist() == pytest.approx((10 * free["worth"]).tolist()) and richer[
        "action"
    ].equals(free["action"])


@pytest.mark.slow
def test_she_is_asked_in_the_month_that_next_ask_names():
    log, accounts = random_book(40)
    money = {
        "accounts": accounts,
        "cost": 30,
        "overrides": {"simulation": {"periods": "infinite", "discount": 0.99}},
    }
    later = advice(log, **money).query("action == 'invest'")["next_ask"].dropna().sort_values()[:2]
    assert len(later) == 2
    for client, month in later.items():
        actions = [
            advice(log, **money, date=str(pd.Period(month) + step))["action"][client] for step in (-1, 0)
        ]
        assert actions == ["invest", "ask"]


def test_ignoring_requests_lowers_her_worth_by_her_chance_of_a_reply():
    log = log_of("a 2019-01 firm 0.6\nb 2019-01 firm 0.6\nb 2020-01 firm\nb 2021-01 firm")
    found, strength = advice(log, budget=5), 0.6 * 0.4 / 0.3**2 - 1
    assert found["worth"]["b"] / found["worth"]["a"] == pytest.approx(strength / (strength + 2), rel=2e-3)
    assert found.loc["b", ["last_ask", "last_request"]].tolist() == ["2019-01", "2021-01"]


JUMP = "{0} 2022-01 firm 0.5\n{0} 2022-06 firm 0.5\n{0} 2023-06 {1} 0.9\n"


def test_a_rule_asks_once_and_a_change_of_her_own_needs_no_confirming():
    log = JUMP.format("new", "firm") + JUMP.format("own", "client") + JUMP.format("lately", "firm")
    log += (
        "lately 2024-03 firm\n"
        + JUMP.format("long_ago", "firm")
        + "long_ago 2023-12 firm\nnever 2024-10 firm"
    )
    found = advice(log_of(log), {"investor.kappa": 0.009}, tolerance="30%")
    assert found["action"].to_dict() == {
        "new": "ask",
        "own": "invest",
        "lately": "wait",
        "long_ago": "ask",
        "never": "wait",
    }
    assert found.loc["lately", ["until_then", "next_ask"]].tolist() == [0.5, "2025-03"]
    assert advice(log_of(log), {"advisor.max_gap": 6})["action"]["lately"] == "ask"


def test_under_a_budget_the_rules_come_first_and_those_left_wait():
    log = log_of(
        "rich 2023-06 firm 0.6\nlate 2022-01 firm 0.6\nlater 2021-01 firm 0.6\ngone 2020-01 firm "
        "0.6\nsoon 2025-03 firm 0.6"
    )
    accounts = book_of({"rich": 1e7, "late": 2e3, "later": 1e3, "new": 10, "soon": 1e5})
    flags = {"overrides": {"advisor.max_gap": 24}, "accounts": accounts, "cost": 30}
    assert advice(log, **flags)["priority"].to_dict() == {"rich": 4, "late": 3, "later": 2, "new": 1}
    assert advice(log, **flags, budget=2)["action"].tolist() == ["invest", "wait", "ask", "ask"]
    with pytest.warns(ra.InputWarning, match="max_gap needs about 1 requests a month"):
        advice(log, **flags, budget=0)
    by_calendar = advice(log, accounts=accounts, advisor="calendar")["priority"]
    assert by_calendar.sort_values().index.tolist() == ["new", "later", "late", "rich"]


def test_those_who_had_not_yet_joined_get_no_row():
    log = pd.DataFrame(
        {"client": list("abc"), "date": ["2020-01", "2021-01", "2022-01"], "weight": [0.6, None, 0.6]}
    )
    assert [advice(log, date=month).index.tolist() for month in ("2020-06", "2021-06")] == [["a"], ["a", "b"]]


def test_under_full_it_counts_the_rows_riskier_than_her_answer_and_names_the_key(cli):
    config, log = (
        write("firm.yaml", json.dumps(FIRM)),
        write("log.csv", "client,date,weight\na,2024-11,0.42\nb,2024-12,1\n"),
    )
    assert (
        "1 row(s) invest in more risk than her latest answer; advisor.discretion"
        in cli("advise", config, log).err
    )
    assert "more risk" not in cli("advise", config, log, "--set", "advisor.discretion=safer").err


def test_a_terminal_gets_the_calls_first_and_what_is_left_undone(cli, monkeypatch):
    log, accounts = random_book()
    log.to_csv("log.csv", index=False), accounts.to_csv("accounts.csv", index=False)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    lines = cli(
        "advise",
        write("firm.yaml", json.dumps(FIRM)),
        "log.csv",
        "--accounts=accounts.csv",
        "--cost=$30",
        "--budget=3",
    ).out.splitlines()
    free = advice(log, accounts=accounts, cost=30)["priority"].dropna().sort_values()
    assert [line.split()[1] for line in lines[2:5]] == free.index[:3].tolist()
    assert f"leaves {len(free) - 3} calls undone" in " ".join(lines)


@pytest.mark.parametrize(
    "text",
    [
        'Client ID,Balance (USD)\na,"$1,200.50"\nb,"$25,000"\nc,$0\nTotal,"$26,200.50"\n',
        "Our book\n\nclient;AUM\na;1.200,50 €\nb;25.000 €\nc;0\n",
        "client\tname\tbalance\na\tA\t1 200,5\nb\tB\t25 000\nc\tC\t0\n\nPrinted on a Monday\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*taken as notes")
def test_balances_are_read_however_they_are_written(text):
    found = read_accounts(write("accounts.csv", text))
    assert (found.clients, found.balance.tolist()) == (["a", "b", "c"], [1200.5, 25000, 0])


@pytest.mark.parametrize("form", ['"${:,.2f}"', "{:.2f}", '"{:,.0f}"', "{:.9e}"])
def test_many_balances_are_read_as_a_few_are(form):
    balances = np.random.default_rng(0).integers(1, 10**7, 3000)
    rows = "".join(f"c{row},{form.format(one)}\n" for row, one in enumerate(balances))
    assert (
        read_accounts(write("accounts.csv", f"client,balance\n{rows}")).balance.tolist() == balances.tolist()
    )


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,5\nb,", "line 3: the balance is empty"),
        ("a,5\nb,(6)", r"line 3: \(6\) is negative"),
        ("a,$5\nb,€6", "several currencies"),
        ("x,5\ny,6", "none of its clients is in"),
        ("a,0", "no client has a balance"),
    ],
)
def test_bad_accounts_are_refused(rows, words):
    with pytest.raises(ra.InputError, match=words):
        advice(log_of("a 2024-01 firm 0.6"), accounts=write("accounts.csv", f"client,balance\n{rows}\n"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"cost": 30}, "needs --accounts"),
        ({"budget": -1}, "--budget"),
        ({"accounts": book_of({"a": 5}), "cost": "-3"}, "--cost"),
    ],
)
def test_bad_flags_are_refused(flags, words):
    with pytest.raises(ra.InputError, match=words):
        advice(log_of("a 2024-01 firm 0.6"), **flags)


def test_sources_have_synonyms_and_a_column_of_channels_is_left_aside(caplog):
    plain = log_of("a 2020-01 firm 0.6\na 2021-01 client 0.8\na 2022-01 firm")
    worded = plain.assign(source=["Adviser", "customer-initiated", "OUTBOUND"]).rename(
        columns={"source": "by"}
    )
    assert advice(worded, source="by").equals(advice(plain))
    with caplog.at_level("INFO"):
        assert "last_request" not in advice(plain.assign(source=["web", "phone", "web"]), accept="source")
    assert "ignored" in caplog.text and "would count as an ignored request" in caplog.text
    with pytest.raises(ra.InputError, match="line 3: the source 'phone' is neither"):
        advice(plain.assign(source=["firm", "phone", "firm"]), source="source")


SMALL = FIRM | {"simulation": {"trials": 400, "periods": 60}, "advisor": {"discretion": "safer"}}


@pytest.mark.slow
def test_a_page_with_the_calls_names_no_client(cli):
    (log, accounts), config = random_book(), write("firm.yaml", json.dumps(SMALL))
    log.to_csv("log.csv", index=False)
    accounts.to_csv("accounts.csv", index=False)
    cli("tune", config)
    cli(
        "advise",
        config,
        "log.csv",
        "--accounts=accounts.csv",
        "--cost=30",
        "--budget=5",
        "--out=results/calls.csv",
    )
    cli("report")
    fresh = ra.report([ra.tune(config), advice(log, budget=5).reset_index()]).html
    for page in (Path("report.html").read_text(encoding="utf-8"), fresh):
        assert page.index("rules costs") < page.index("calls undone") and "client7x" not in page


@pytest.mark.parametrize("advisor", ["adaptive", "robo_advisor"])
def test_a_log_that_is_decided_in_parts_gets_what_it_gets_whole(advisor, monkeypatch):
    log, accounts = random_book()
    accounts = pd.concat([accounts, book_of({f"new{number}": 5e4 for number in range(20)})])
    flags = {"advisor": advisor, "accounts": accounts, "cost": 30, "budget": 30}
    whole = advice(log, {"advisor.max_gap": 36}, **flags)
    monkeypatch.setattr(arrays, "ROWS_AT_ONCE", 7)
    pd.testing.assert_frame_equal(whole, advice(log, {"advisor.max_gap": 36}, **flags), check_exact=True)
    assert whole["action"].nunique() > 1


def test_algorithm_one_is_not_let_ask_again_soon_after_an_ignored_request():
    log = log_of(
        "lately 2024-01 firm 0.6\nlately 2024-10 firm\nlong_ago 2022-01 firm 0.6\nlong_ago 2023-10 firm"
    )
    found = advice(log, advisor="robo_advisor")
    assert found["action"].tolist() == ["wait", "ask"] and found["next_ask"]["lately"] == "2025-10"
