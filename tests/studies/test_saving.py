"""The saving that `forecast` quotes, the review that it is set against, and the committee's banner."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from tests.firms import MARKET, accounts_of, log_of, month_name

CLIENTS, COST = 700, 60


@cache
def fitted():
    """Fitted on the months before those that the checks score."""
    return ra.fit(MARKET, log_of(CLIENTS, 48).drop(columns="group")).config


def forecast_of(log, overrides=None, **flags):
    flags = {"accounts": accounts_of(log), "cost": COST, "months": 24, "date": month_name(72)} | flags
    return ra.forecast(ra.load_config(fitted(), overrides), log, **flags)


@cache
def sound():
    return forecast_of(log_of(CLIENTS))


@cache
def frightened():
    return forecast_of(log_of(CLIENTS, shift=lambda month: -0.15 * (month >= 63)))


def first_screen(*results):
    page = ra.report(list(results)).html
    return page[page.index("<h1>") : page.index("<details>")]


def test_the_cash_comes_first_and_clients_are_credited_with_no_more_than_the_log_and_the_model_allow():
    facts = sound().facts
    saving, policies = facts["saving"], facts["policies"]
    assert facts["review"] == {"every": 12, "from_log": True}
    assert policies["review"]["requests"] == pytest.approx(CLIENTS)
    assert saving["cash"] == pytest.approx(COST * (CLIENTS - policies["advice"]["requests"]))
    assert saving["model"] == pytest.approx(policies["review"]["cost"] - policies["advice"]["cost"])
    assert saving["low"] < saving["cash"] <= saving["estimate"] <= saving["model"] < saving["high"]
    assert saving["estimate"] - saving["cash"] <= max(facts["evidence"]["low"], 0) + 1e-6
    assert str(sound()).startswith("The firm spends")


def test_its_check_is_that_of_validate_on_the_same_config():
    log = log_of(CLIENTS)
    in_bp = ra.validate(fitted(), log).facts["saving_bp_per_year"]["estimate"]
    assert sound().evidence.gain == pytest.approx(in_bp / 1e4 * accounts_of(log)["balance"].sum())


def test_under_an_alarm_or_with_no_check_no_gain_is_counted():
    unchecked = forecast_of(log_of(20, 24), date=month_name(24))
    assert frightened().evidence.alarms and unchecked.evidence is None
    for result in (frightened(), unchecked):
        assert result.saving.estimate <= result.saving.cash and result.verdict == "try"


def test_the_banner_follows_the_evidence_and_the_first_screen_is_all_in_money():
    shifted = log_of(CLIENTS, shift=lambda month: -0.1 * (month >= 48) * (np.arange(CLIENTS) % 3 == 1))
    by_group = ra.validate(fitted(), shifted, by="group")
    loses = sound().model_copy(update={"saving": type(sound().saving)(-5.0, -5.0, -9.0, -1.0, -3.0)})
    pages = [first_screen(*some) for some in ([sound()], [frightened()], [sound(), by_group], [loses])]
    assert [re.search('data-verdict="(\\w+)"', page)[1] for page in pages] == ["go", "try", "try", "stop"]
    assert not any(re.search(r"\bbp\b|θ|κ", page) for page in pages)


def test_the_first_month_is_what_advise_would_do():
    log = log_of(CLIENTS)
    accounts = accounts_of(log).assign(held=0.5)
    advice = ra.advise(fitted(), log, accounts=accounts, cost=COST, date=month_name(72)).merge(
        accounts, on="client"
    )
    start, money = forecast_of(log, accounts=accounts, months=1).start, advice["trade"] * advice["balance"]
    assert (start.requests, start.moved) == (advice["priority"].count(), (advice["trade"] != 0).sum())
    assert (start.bought, start.sold) == pytest.approx(
        (money.clip(0).sum(), (-money).clip(0).sum()), rel=0.01
    )


def test_a_longest_gap_is_priced_and_keeps_answers_younger():
    free, bound = sound().policies, forecast_of(log_of(CLIENTS), {"max_gap": 18}).policies
    assert bound["without_max_gap"] == free["advice"]
    assert bound["advice"].requests > free["advice"].requests
    assert bound["advice"].old_answers < free["advice"].old_answers / 2


def asked_every(gaps, clients=60, replies=1.0):
    random, rows = np.random.default_rng(0), []
    for client in range(clients):
        months = client % 12 + np.cumsum([0, *gaps(random)])
        answers = np.r_[0.5, np.where(random.random(len(months) - 1) < replies, 0.5, np.nan)]
        rows += [
            (f"c{client}", month_name(m), "firm", a) for m, a in zip(months, answers, strict=True) if m < 108
        ]
    return pd.DataFrame(rows, columns=["client", "date", "source", "weight"])


@pytest.mark.accepting("codes")
@pytest.mark.parametrize(
    ("log", "every"),
    [
        (asked_every(lambda _: [36] * 3), 36),
        (asked_every(lambda _: [12] * 4 + [24] * 3), 24),
        (asked_every(lambda random: random.integers(12, 25, 9), 300), 18),
        (asked_every(lambda _: [12] * 9, replies=0.5).dropna().drop(columns="source"), 12),
    ],
)
def test_the_review_is_read_from_the_log_unless_it_is_given(log, every):
    flags = {"months": 1, "date": month_name(108)}
    assert forecast_of(log, **flags).review.every == every
    assert forecast_of(log, {"every": 12}, **flags).facts["review"] == {"every": 12, "from_log": False}


def test_with_no_review_in_the_log_it_asks_for_one():
    with pytest.raises(ra.InputError, match=r"advisor\.every"):
        forecast_of(asked_every(lambda _: []))


def test_a_review_that_was_given_outlasts_the_fit():
    log = log_of(60, 36).drop(columns="group")
    config = ra.fit(MARKET | {"every": 12}, log).config
    assert not ra.forecast(config, log, accounts=accounts_of(log), months=1).review.from_log
