"""Firms with a few model portfolios: the fit, the tolerance, and the spacing of calls."""

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from tests.helpers import problem_of

MARKET = {"risk_free": 0.002, "states": {"all": {"mean": 0.007, "volatility": 0.045}}}
MENU = [0.3, 0.5, 0.7]
NAMES = dict(zip(MENU, ["low", "middle", "high"], strict=True))
WEIGHTS = {"market": MARKET, "portfolios": {"weights": MENU}}
CATALOGUE = {
    "market": {"risk_free": 0.002, "states": {"all": {}}},
    "portfolios": {
        "catalogue": {
            name: {"all": {"mean": 0.002 + 0.005 * weight, "volatility": 0.045 * weight}}
            for weight, name in NAMES.items()
        }
    },
}


def panel(menu, centre, clients=600, noise=0.12):
    """Clients who drift, and whose ideals lie between the portfolios."""
    random, menu = np.random.default_rng(0), np.array(menu)
    ideal = random.normal(centre, 0.17, (clients, 1)) + random.normal(0, 0.04, (clients, 4)).cumsum(axis=1)
    weights = menu[np.abs(random.normal(ideal, noise)[..., None] - menu).argmin(axis=2)]
    dates = np.tile(["2016-01", "2017-06", "2020-01", "2021-01"], clients)
    return pd.DataFrame({"client": np.repeat(range(clients), 4), "date": dates, "weight": weights.ravel()})


@pytest.mark.parametrize(("base", "unit", "top"), [(WEIGHTS, 1, 1), (CATALOGUE, 0.7, 0.9)])
def test_her_ideal_is_the_unconstrained_optimum_whatever_the_menu(base, unit, top):
    choices = problem_of({"investor.theta": {"min": 0, "max": 12, "step": 0.25}}, base).choices
    optimum = 0.005 / (2 * choices.theta.clip(1e-9) * 0.045**2)
    assert unit * choices.ideal[0] == pytest.approx(np.minimum(optimum, top))


def test_a_short_list_and_a_catalogue_are_fitted_as_free_weights_are():
    log = panel(MENU, 0.5)
    free, listed = (ra.fit(settings, log) for settings in ({"market": MARKET}, WEIGHTS))
    named = ra.fit(CATALOGUE, log.assign(portfolio=log.pop("weight").map(NAMES)))
    assert [listed.log_likelihood, named.log_likelihood] == pytest.approx([free.log_likelihood] * 2, abs=2)
    assert [listed.config.investor.mistakes.sd, 0.7 * named.config.investor.mistakes.sd] == pytest.approx(
        [0.12, 0.12], rel=0.15
    )
    assert max(listed.config.investor.prior) < 0.15
    hint = "set portfolios.weights: [0.3, 0.5, 0.7]"
    assert hint in " ".join(str(free).split()) and hint not in " ".join(str(listed).split())


def test_the_config_simulates_the_answers_that_were_fitted():
    found = ra.fit(WEIGHTS, panel(MENU, 0.5))
    pairs = found.disagreement
    assert np.average(pairs["fitted"] - pairs["observed"], weights=pairs["pairs"]) == pytest.approx(
        0, abs=0.005
    )


@pytest.mark.parametrize("centre", [0.13, 0.25])
def test_every_option_is_kept_where_many_answers_are_zero(centre):
    log = panel(np.arange(6) / 5, centre, noise=0.15)
    found = ra.fit({"market": MARKET}, log)
    scores = found.facts["held_out"]
    assert (log["weight"] == 0).mean() > 0.2 and found.config.investor.offered[:3] == [0, 0.2, 0.4]
    assert scores["rmse"] < 1.01 * scores["baselines"]["shrinkage"]


def test_fit_leaves_half_a_year_between_contacts_unless_the_config_says_otherwise():
    log = panel(MENU, 0.5, 40)
    gaps = [ra.fit(WEIGHTS | more, log).config.advisor.min_gap for more in ({}, {"advisor": {"min_gap": 1}})]
    assert gaps == [6, 1]


def advice(text, base=WEIGHTS, advisor=None, kappa=1e-6, **flags):
    rows = [[*line.split(), None][:4] for line in text.strip().splitlines()]
    log = pd.DataFrame(rows, columns=["client", "date", "source", "weight"])
    if "catalogue" in base["portfolios"]:
        log["portfolio"] = log.pop("weight").astype(float).map(NAMES)
    investor = {
        "theta": np.geomspace(1.3, 8, 25).round(3).tolist(),
        "shared": True,
        "change": 0.01,
        "response": 0.7,
        "kappa": kappa,
        "mistakes": {"distribution": "weight", "centre": "ideal", "sd": 0.1},
    }
    config = base | {"investor": investor, "advisor": advisor or {}, "models": ["adaptive"]}
    return ra.advise(config, log, date="2024-12", **flags).set_index("client")


def history(client, *answers):
    return "".join(f"{client} 2024-{month:02} firm {answer}\n" for month, answer in answers)


@pytest.mark.parametrize("base", [WEIGHTS, CATALOGUE])
def test_one_step_of_the_menu_is_never_far_and_two_are(base):
    log = history("one", (1, 0.3), (2, 0.3), (3, 0.3), (9, 0.5)) + history(
        "two", (1, 0.3), (2, 0.3), (9, 0.7)
    )
    found = advice(log, base, kappa=0.009, tolerance="5%")
    assert found["action"].tolist() == ["invest", "ask"] and "confirm" in found["reason"]["two"]


@pytest.mark.parametrize("money", [False, True])
def test_min_gap_spares_all_but_the_new_and_one_confirmation(money):
    log = history("lately", (9, 0.5)) + history("long_ago", (6, 0.5)) + history("ignored", (1, 0.5), (10, ""))
    log += "own 2024-01 firm 0.5\nown 2024-08 client 0.5\nnew 2023-01 firm\n"
    log += history("jump", (1, 0.3), (2, 0.3), (11, 0.7)) + history(
        "again", (1, 0.3), (2, 0.3), (9, 0.3), (11, 0.7)
    )
    clients = list(dict.fromkeys(line.split()[0] for line in log.splitlines()))
    flags = {"accounts": pd.DataFrame({"client": clients, "balance": 1e7}), "cost": 1} if money else {}
    found = advice(log, advisor={"min_gap": 6}, **flags)
    assert found.index[found["action"] == "ask"].tolist() == ["long_ago", "new", "jump"]
    assert found["next_ask"][["lately", "ignored", "own", "again"]].tolist() == [
        "2025-03",
        "2025-04",
        "2025-02",
        "2025-05",
    ]
    assert found["action"]["again"] == "wait" and (not money or found["worth"]["lately"] == 0)


def test_under_a_cap_a_doubted_cautious_answer_is_worth_far_more_and_a_bold_one_is_not():
    log = history("cautious", (1, 0.5), (2, 0.5), (3, 0.5), (4, 0.3)) + history(
        "bold", (1, 0.5), (2, 0.5), (4, 0.7)
    )
    full, safer = (advice(log, advisor={"discretion": one}, budget=5)["worth"] for one in ("full", "safer"))
    assert safer["cautious"] > 2 * full["cautious"] and safer["bold"] < 1.1 * full["bold"]


def events(unhappy, reports):
    """Clients who jump now and then, and come forward at a jump, from discontent, or for no reason."""
    random, rows = np.random.default_rng(0), []
    ideal, held = random.uniform(0.2, 0.9, 800), np.zeros(800)
    for month in range(84):
        jumps = random.random(800) < 0.004
        ideal = np.where(jumps, random.uniform(0.2, 0.9, 800), ideal)
        asked = month % 24 == 0
        speaks = random.random(800) < 0.002 + unhappy * (abs(held - ideal) > 0.15) + reports * jumps
        held = np.where(asked | speaks, random.normal(ideal, 0.1).clip(0, 1).round(1), held)
        when = f"{2010 + month // 12}-{month % 12 + 1:02}", "firm" if asked else "client"
        rows += [(client, *when, held[client]) for client in np.flatnonzero(asked | speaks)]
    return pd.DataFrame(rows, columns=["client", "date", "source", "weight"])


def test_discontent_is_told_from_reporting_a_change():
    unhappy, reporting = (ra.fit({"market": MARKET}, events(*why)) for why in ((0.03, 0), (0, 0.8)))
    assert not unhappy.facts["reported"]["measured"] and "look like discontent" in " ".join(
        str(unhappy).split()
    )
    assert unhappy.config.advisor.discount < 1 and unhappy.config.investor.initiative.after_change < 0.6
    assert "discontent" not in reporting.facts and reporting.config.advisor.discount == 1
    assert reporting.facts["reported"]["low"] < 0.8 < reporting.facts["reported"]["high"]
