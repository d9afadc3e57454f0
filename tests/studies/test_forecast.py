"""The forecast of a firm's own book, the committee's page, and what a desk needs of the list."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from tests.firms import month_name
from tests.helpers import problem_of, write

MENU, THETA = np.array([0.2, 0.4, 0.6, 0.8]), np.array([2.5, 10 / 3, 5, 10])  # each θ's best is on the menu
INVESTOR = {
    "shared": True,
    "theta": THETA.tolist(),
    "change": 0.02,
    "response": 0.7,
    "inertia": 0.2,
    "initiative": {"after_change": 0.2, "otherwise": 0.002},
    "mistakes": {"distribution": "uniform", "r": 2},
}
pytestmark = pytest.mark.accepting("no-effect")
FIRM = {
    "market": {"risk_free": 0.002, "states": {"all": {"mean": 0.0084, "volatility": 0.04}}},
    "portfolios": {"weights": MENU.tolist()},
    "investor": INVESTOR,
    "advisor": {"discretion": "safer", "min_gap": 3, "every": 12},
    "models": ["adaptive"],
}


class Book:
    """Clients who follow FIRM, written out without the product's code. All first answered in month 0."""

    def __init__(self, count, seed, law):
        self.random, self.law, self.ids = np.random.default_rng(seed), law, np.arange(count).astype(str)
        self.profile, self.rows = self.random.integers(4, size=count), []
        self.latest, self.contacted = self.choice(), np.zeros(count)
        self.accounts = pd.DataFrame({"client": self.ids, "balance": np.resize([2e4, 6e4, 2e5], count)})
        self.write(0, np.ones(count, bool), np.ones(count, bool), np.zeros(count, bool))

    def choice(self):
        draws = self.random.random((len(self.ids), 1))
        return MENU[::-1][(self.law.cumsum(axis=1)[self.profile, :-1] <= draws).sum(axis=1)]

    def write(self, month, asked, answered, forward):
        row = {"client": self.ids, "date": month_name(month), "source": np.where(forward, "client", "firm")}
        self.rows.append(
            pd.DataFrame(row | {"weight": np.where(answered, self.latest, np.nan)})[asked | forward]
        )
        self.contacted[asked | forward] = month

    def live(self, month, wanted, held):
        """Return the month's misfit and requests."""
        draws = self.random.random((5, len(self.ids)))
        changed = draws[0] < 0.02
        self.profile = np.where(changed, self.random.integers(4, size=len(changed)), self.profile)
        forward = (changed & (draws[1] < 0.2)) | (draws[2] < 0.002)
        asked = wanted & ~forward
        answered = forward | (asked & (draws[3] < 0.7))
        self.latest = np.where(answered & (forward | (draws[4] >= 0.2)), self.choice(), self.latest)
        self.write(month, asked, answered, forward)
        gap = np.where(answered, self.latest, held) - MENU[::-1][self.profile]
        return self.accounts["balance"] @ (THETA[self.profile] * 0.04**2 * gap**2), asked.sum()


def book_of(count=3000, seed=0):
    book = Book(count, seed, problem_of(base=FIRM).mistakes[0].matrix)
    for month in range(1, 10):
        book.live(month, np.zeros(count, bool), book.latest)
    return book


def forecast_of(book, overrides=None, **flags):
    flags = {"accounts": book.accounts, "cost": 30, "date": month_name(10)} | flags
    return ra.forecast(ra.load_config(FIRM, overrides), pd.concat(book.rows), **flags)


def really(policy, book, month):
    if policy == "review":
        return month - book.contacted >= 12, book.latest
    log = pd.concat(book.rows, ignore_index=True)
    if policy == "simple_rule":
        answers = log.dropna()
        months = pd.to_datetime(answers["date"]).dt.to_period("M").astype(int)
        weights = 0.5 ** ((months.max() - months) / 60)
        sums = (
            pd.DataFrame({"above": weights * answers["weight"], "below": weights})
            .groupby(answers["client"])
            .sum()
        )
        mean = (sums["above"] / sums["below"]).loc[book.ids].to_numpy()
        nearest = MENU[np.abs(mean[:, None] - 1e-9 - MENU).argmin(axis=1)]
        interval = 1200 * np.sqrt(30 / book.accounts["balance"].to_numpy())
        return month - book.contacted >= interval, np.minimum(nearest, book.latest)
    flags = {"accounts": book.accounts, "cost": 30, "budget": 150 * (policy == "advice")}
    advice = ra.advise(FIRM, log, date=month_name(month), **flags).set_index("client").loc[book.ids]
    return advice["action"].isin(["ask", "review"]).to_numpy(), advice["weight"].fillna(advice["until_then"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*need a review")
@pytest.mark.parametrize("policy", ["advice", "no_calls", "review", "simple_rule"])
def test_the_forecast_is_what_really_following_the_policy_comes_to(policy):
    book = book_of(6000)
    expected = forecast_of(book, budget=150, months=30).facts["policies"][policy]
    months = [book.live(month, *really(policy, book, month)) for month in range(10, 40)]
    misfit, requests = 12 * np.mean(months, axis=0)
    # Over 6,000 clients, each side's misfit has a standard error of about 2.5%.
    assert expected["misfit"] == pytest.approx(misfit, rel=0.1)
    assert expected["requests"] == pytest.approx(requests, rel=0.04)
    assert expected["cost"] == pytest.approx(expected["misfit"] + 30 * expected["requests"])


def test_the_first_month_makes_the_calls_of_advise_in_every_copy_of_a_small_book():
    book = book_of(60)
    for budget in (None, 3):
        flags = {"accounts": book.accounts, "cost": 30, "date": month_name(10), "budget": budget}
        calls = ra.advise(FIRM, pd.concat(book.rows), **flags)["priority"].count()
        months = forecast_of(book, months=4, budget=budget).by_month.query("policy == 'advice'")
        assert months["requests"].iloc[0] == calls > 0 and months["requests"].max() <= (budget or 60)


def test_a_wide_band_leaves_clients_in_what_they_hold():
    book = book_of(60)
    book.accounts["held"] = 0.2
    narrow, wide = (forecast_of(book, months=3, band=band).facts["policies"] for band in ("3%", "99%"))
    assert (
        wide["no_calls"]["misfit"] > 2 * narrow["no_calls"]["misfit"] and wide["review"] == narrow["review"]
    )


@pytest.mark.slow
def test_several_states_with_a_theta_for_each_and_a_new_client():
    log = pd.DataFrame({"client": ["a", "b"], "date": "2024-01", "state": "low", "weight": [0.4, 0.6]})
    accounts = pd.DataFrame({"client": ["a", "b", "new"], "balance": 1e6})
    facts = ra.forecast(
        {"models": ["adaptive"], "every": 12}, log, accounts=accounts, cost=30, state="low", months=12
    ).facts
    assert 0 < facts["policies"]["advice"]["misfit"] < facts["policies"]["no_calls"]["misfit"]


@pytest.mark.slow
def test_the_page_opens_with_one_recommendation_within_the_rules_and_names_no_client(cli):
    book = book_of(60)
    pd.concat(book.rows).to_csv("log.csv", index=False)
    book.accounts.to_csv("accounts.csv", index=False)
    write("firm.yaml", json.dumps(FIRM))
    flags = ("firm.yaml", "log.csv", "--accounts", "accounts.csv", "--cost", 30, "--budget", 4)
    facts = json.loads(cli("forecast", *flags, "--months", 24, "--currency", "<b>$", "--json").out)
    cli("advise", *flags, "--out", "calls.csv")
    cli("report", "calls.csv", "results", "--out", "page.html")
    page = Path("page.html").read_text()
    first_screen = page[page.index("<h1>") : page.index("<details>")]
    assert facts["saving"]["estimate"] > 0 and page.count('class="advice"') == 1
    for words in (
        "No month has more than 4",
        "more risk than she last chose",
        "&lt;b&gt;$",
        "own opinion",
        "not been checked",
    ):
        assert words in first_screen
    assert not re.search("θ|κ|likelihood", first_screen)
    assert "--months must be" in cli("forecast", *flags, "--months", 0, status=2).err


def desk(held, overrides=None, **flags):
    log = pd.DataFrame({"client": list(held), "date": "2024-10", "weight": 0.6})
    accounts = pd.DataFrame({"client": list(held), "balance": 100, "held": list(held.values())})
    return ra.advise(ra.load_config(FIRM, overrides), log, accounts=accounts, cost=30, **flags).set_index(
        "client"
    )


def test_no_trade_is_smaller_than_the_band_unless_the_holding_breaks_the_discretion():
    held = {"near": "58%", "far": "50%", "edge": "57%", "too risky": "61%", "blank": ""}
    advice = desk(held, advisor="periodic")
    assert (advice["weight"] == 0.6).all() and advice["held"].iloc[0] == 0.58
    np.testing.assert_array_equal(advice["trade"], [0, 0.1, 0.03, -0.01, np.nan])
    loose = desk(held, {"advisor.discretion": "full"}, advisor="periodic", band="5%")
    np.testing.assert_array_equal(loose["trade"], [0, 0.1, 0, 0, np.nan])
    with pytest.raises(ra.InputError, match="'yes' under held"):
        desk({"a": "yes", "b": "0.4"}, advisor="periodic")


def test_in_a_catalogue_the_trade_names_the_portfolio_to_move_to():
    weights = {"safe": 0.2, "mixed": 0.5, "bold": 0.8}
    catalogue = {
        name: {"all": {"mean": 0.002 + 0.0064 * w, "volatility": 0.04 * w}} for name, w in weights.items()
    }
    config = {
        "market": {"states": {"all": {}}},
        "portfolios": {"catalogue": catalogue},
        "models": ["periodic"],
    }
    log = pd.DataFrame({"client": ["a", "b"], "date": "2024-10", "portfolio": "mixed"})
    accounts = pd.DataFrame({"client": ["a", "b"], "balance": 100, "held": ["Mixed", "bold"]})
    advice = ra.advise(config, log, accounts=accounts)
    assert advice["held"].tolist() == ["mixed", "bold"] and advice["trade"].fillna("").tolist() == [
        "",
        "mixed",
    ]


@pytest.mark.slow
def test_an_ignored_request_does_not_hide_that_her_answer_is_overdue():
    log = pd.DataFrame(
        {
            "client": ["a", "a", "b"],
            "date": ["2022-10", "2024-09", "2024-06"],
            "source": "firm",
            "weight": [0.6, None, 0.6],
        }
    )
    advice = ra.advise(
        ra.load_config(FIRM, {"advisor.max_gap": 12, "investor.kappa": "5%"}), log, date="2024-12"
    )
    assert advice["overdue"].tolist() == [14, 0] and (advice["action"] == "invest").all()
    assert ["overdue" in reason for reason in advice["reason"]] == [True, False]


def test_reasons_name_what_sets_a_client_apart_and_one_can_be_explained(cli):
    rows = [("old", "2019-11", 0.6), ("torn", "2023-01", 0.8), ("torn", "2024-02", 0.2)]
    pd.DataFrame(rows, columns=["client", "date", "weight"]).to_csv("log.csv", index=False)
    write("accounts.csv", "client,balance\nold,1000000\ntorn,1000000\n")
    flags = {"accounts": "accounts.csv", "cost": 30, "date": "2024-12"}
    old, torn = ra.advise(FIRM, "log.csv", **flags)["reason"]
    assert "5 years old" in old and torn == "Your last answer is 10 months old, and your answers disagree"
    write("firm.yaml", json.dumps(FIRM))
    command = ["advise", "firm.yaml", "log.csv", *(f"--{name}={value}" for name, value in flags.items())]
    text = cli(*command, "--explain", "torn").out
    assert text.strip() == str(ra.advise(FIRM, "log.csv", explain="torn", **flags))
    assert re.search(
        r"Ask her now.*answers disagree.*it costs\s+30.*2023-01 +we asked +80.0%", text, re.DOTALL
    )
    assert "did you mean torn" in cli(*command, "--explain", "tornn", status=2).err
