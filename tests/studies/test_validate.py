"""The check of the model on a firm's own log, out of time."""

import json
import re
import resource
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from roboadvise_cli.studies.validate.scores import clustered_mean
from tests.firms import MARKET, accounts_of, log_of, month_name
from tests.helpers import contents, write

FROM = "2019-01"  # month 48


@cache
def fitted():
    return ra.fit(MARKET, log_of(1500, 48).drop(columns="group")).config


def checked(log, **flags):
    return ra.validate(fitted(), log, **flags)


def test_a_config_fitted_on_earlier_months_is_scored_as_it_is_and_its_own_model_holds():
    log = log_of(1500)
    result = checked(log)
    facts, rows = result.facts, result.predictions
    assert (facts["from"], facts["refitted"], facts["alarms"]) == (FROM, False, [])
    assert str(result).startswith("The model holds") and "better than every simple rule" in facts["verdict"]
    assert facts["answers"] == len(rows) == log["weight"][log["date"] >= FROM].count()
    errors = rows["answer"] - rows["expected_weight"]
    assert (facts["rmse"], facts["bias"]) == pytest.approx((np.sqrt((errors**2).mean()), errors.mean()))
    last = np.sqrt(((rows["answer"] - rows["last_answer"]) ** 2).mean())
    assert facts["baselines"]["last_answer"] == pytest.approx(last)
    assert 0.87 < facts["coverage"] < 0.95 and facts["saving_bp_per_year"]["low"] > 0
    for name in ("answers", "safer", "riskier"):
        seen, expected = (sum(row[key] for row in facts["calibration"]) for key in (name, f"expected_{name}"))
        assert abs(seen - expected) < 4 * np.sqrt(expected)


def test_the_predictions_are_those_that_advise_made_just_before():
    log, month = log_of(), "2020-03"
    rows = checked(log).predictions.query("date == @month").set_index("client")
    advice = ra.advise(fitted(), log[log["date"] < month], date=month, advisor="adaptive")
    advice = advice.set_index("client").loc[rows.index]
    advice["held"] = advice["weight"].fillna(advice["until_then"])
    columns = ["last_answer", "expected_weight", "weight_low", "weight_high", "held"]
    assert len(rows) > 20
    np.testing.assert_allclose(rows[columns], advice[columns].astype(float), atol=1e-9)


def test_later_rows_change_no_earlier_prediction_even_with_a_new_fit():
    log = log_of(200, 60).drop(columns="group")
    late = log["date"] >= "2019-07"
    changed = log.assign(weight=log["weight"].mask(late, (1 - log["weight"]).round(2)))
    whole, other, cut = (ra.validate(MARKET, one, from_=FROM) for one in (log, changed, log[~late]))
    assert whole.facts["refitted"] and not whole.facts["config_scored"] and "was not scored" in whole.verdict
    for result in (whole, other):
        earlier = result.predictions.query("date < '2019-07'").reset_index(drop=True)
        pd.testing.assert_frame_equal(earlier, cut.predictions)


def test_a_new_fit_does_not_tell_of_settings_that_only_a_saved_config_would_lose():
    config, log = MARKET | {"advisor": {"assumed_change": 0.01}}, log_of(200, 60).drop(columns="group")
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        assert ra.validate(config, log, from_=FROM).facts["refitted"]
    assert not any("drops" in str(one.message) for one in given)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"shift": lambda month: -0.08 * (month // 3 == 21)}, "points below the prediction"),
        ({"replies": lambda month: 0.4 if month // 3 == 21 else 0.8}, "of requests were answered"),
    ],
)
def test_a_bad_quarter_raises_an_alarm_for_that_quarter(fault, words):
    facts = checked(log_of(1500, **fault)).facts
    assert [one["label"] for one in facts["quarters"] if one["alarm"]] == ["2020-Q2"]
    assert facts["alarms"][0].startswith("In 2020-Q2") and words in facts["alarms"][0]
    assert facts["verdict"].startswith("Take care")


def test_a_gap_too_small_to_matter_raises_no_alarm_however_large_the_log():
    facts = checked(log_of(20_000, 51, shift=lambda month: 0.02 * (month >= 48))).facts
    (quarter,) = facts["quarters"]
    assert quarter["bias"] > 8 * quarter["bias_std_error"] and not facts["alarms"]


@pytest.mark.parametrize("in_accounts", [False, True])
def test_a_group_whose_answers_fell_is_flagged_and_no_other(in_accounts):
    log = log_of(shift=lambda month: -0.08 * (month >= 48) * (np.arange(600) % 3 == 1))
    accounts = accounts_of(log).merge(log[["client", "group"]].drop_duplicates())
    flags = {"accounts": accounts} if in_accounts else {}
    groups = checked(log.drop(columns=["group"] * in_accounts), by="Group", **flags).facts["groups"]
    assert [(one["label"], one["alarm"]) for one in groups] == [("0", False), ("1", True), ("2", False)]


def test_numbers_are_cut_into_fifths_and_an_unknown_column_is_refused():
    log = log_of()
    groups = checked(log.assign(age=20 + log["client"].str[1:].astype(int) % 50), by="age").facts["groups"]
    assert [one["label"] for one in groups] == [f"{low} to {low + 9}" for low in range(20, 70, 10)]
    with pytest.raises(ra.InputError, match="no column 'region'"):
        checked(log, by="region")


def test_the_saving_is_that_about_her_true_weight_even_if_she_often_repeats_her_last_answer():
    log, random = log_of(6000, replies=lambda month: 1, truth=True), np.random.default_rng(1)
    repeats = (random.random(len(log)) < 0.6) & log["client"].duplicated()
    log["weight"] = log["weight"].mask(repeats).groupby(log["client"]).ffill()
    for inertia in (0, 0.6):
        result = ra.validate(
            ra.load_config(fitted(), {"investor.inertia": inertia}), log.drop(columns="best")
        )
        rows, saving = result.predictions.merge(log), result.facts["saving_bp_per_year"]
        squares = (rows["best"] - rows["last_answer"]) ** 2 - (rows["best"] - rows["held"]) ** 2
        true = 12e4 * (0.006 / (2 * rows["expected_weight"]) * squares).mean()
        assert (abs(saving["estimate"] - true) < saving["high"] - saving["low"]) == bool(inertia)


def test_an_interval_counts_a_clients_answers_as_one_cluster():
    values = np.random.default_rng(0).normal(size=50)
    mean = clustered_mean(np.repeat(values, 4), np.repeat(np.arange(50), 4))
    assert mean.std_error == pytest.approx(values.std(ddof=1) / np.sqrt(50))


def test_a_log_that_is_too_short_or_has_no_dates_says_what_it_lacks():
    log = log_of(12, 36, replies=lambda month: 1)
    with pytest.raises(ra.InputError, match=r"too short to tell.*12 before 2017-01 and 12 from.*Collect 46"):
        ra.validate(MARKET, log)
    with pytest.raises(ra.InputError, match="needs a column named date"):
        ra.validate(MARKET, log.drop(columns="date"))


@pytest.mark.slow
def test_a_catalogue_in_two_states_without_a_source():
    log, names = log_of(400).dropna(), ["safe", "mixed", "bold"]
    log = log[["client", "date"]].assign(
        state=np.where(log["date"].str[-1].isin(list("123")), "rough", "calm"),
        portfolio=pd.cut(log["weight"], [0, 0.45, 0.65, 1], labels=names),
    )
    states = {"calm": {"mean": 0.008, "volatility": 0.04}, "rough": {"mean": 0.008, "volatility": 0.045}}
    catalogue = {
        name: {
            state: {"mean": 0.002 + 0.006 * weight, "volatility": one["volatility"] * weight}
            for state, one in states.items()
        }
        for name, weight in zip(names, (0.3, 0.55, 0.8), strict=True)
    }
    market = {"states": states, "transitions": [[0.9, 0.1], [0.2, 0.8]]}
    facts = ra.validate({"market": market, "portfolios": {"catalogue": catalogue}}, log).facts
    assert facts["rmse"] < facts["baselines"]["last_answer"] and facts["quarters"][0]["response"] is None


@pytest.mark.slow
def test_the_command_saves_a_record_that_names_no_client_and_can_fail_on_an_alarm(cli):
    log = log_of(shift=lambda month: -0.15 * (month >= 69))
    log.to_csv("log.csv", index=False)
    accounts_of(log).to_csv("accounts.csv", index=False)
    write("firm.yaml", json.dumps(fitted().model_dump(mode="json", exclude_unset=True)))
    command = ("validate", "firm.yaml", "log.csv", "--accounts", "accounts.csv", "--json")
    facts = json.loads(cli(*command, "--no-plot").out)
    assert facts["ranking"]["worth"][4] > facts["ranking"]["age"][4]
    assert json.loads(cli(*command, "--out", "checked.csv", "--fail-on-alarm", status=3).out) == facts
    assert len(pd.read_csv("checked.csv")) == facts["answers"]
    assert '"c1"' not in Path("checked.json").read_text()
    cli("plot", "checked.csv", "--format", "svg")
    assert "Gains, by ranking" in Path("checked.svg").read_text()
    assert "2020-Q4" in ra.report("checked.json").html and "2020-Q4" in ra.report(".", format="latex").latex


def test_a_config_that_was_changed_after_its_fit_is_not_excused_by_a_new_fit():
    log = log_of(300)
    seen_all = ra.load_config(fitted(), {"log": {"last_month": "2020-12", "mean_weight": None}})
    sound, changed = (ra.validate(ra.load_config(seen_all, one), log) for one in ({}, {"risk_free": "0.5%"}))
    assert sound.refitted and sound.config_scored and not sound.alarms
    assert changed.alarms and all("the config as it is" in alarm for alarm in changed.alarms)


def monthly(clients):
    random, months = np.random.default_rng(0), [month_name(month) for month in range(40, 80)]
    rows = [(f"c{one}", month, random.normal(0.5, 0.07)) for one in range(clients) for month in months]
    return pd.DataFrame(rows, columns=["client", "date", "weight"]).round(2)


def test_two_clients_give_an_interval_on_one_degree_of_freedom_and_one_gives_none():
    mean = clustered_mean(np.array([1.0, 1.0, 3.0, 3.0]), np.array([0, 0, 1, 1]))
    assert mean.interval().high == pytest.approx(2 + 12.706, abs=1e-3)
    alone = checked(monthly(1))
    assert alone.facts["saving_bp_per_year"]["low"] is None and not alone.alarms
    assert "cannot test" in alone.verdict and not any(part.tested for part in alone.quarters)
    assert "cannot test" in ra.report(alone).html


def test_requests_of_the_last_days_are_open_and_not_ignored():
    def alarms(month):
        return checked(log_of(1500, replies=lambda now: 0.1 if now == month else 0.8)).alarms

    assert alarms(70) and not alarms(71)


def shifted(by, clients=1500):
    """A log in which the clients marked by a function of their number answer 12 points lower from 2019."""
    log = log_of(clients, shift=lambda month: -0.12 * (month >= 48) * by(np.arange(clients)))
    return log.drop(columns="group"), log["client"].str[1:].astype(int)


@pytest.mark.parametrize("heading", ["branch", "unheard_of"])
def test_codes_are_not_cut_into_ranges(heading):
    log, number = shifted(lambda number: number % 30 == 16)
    groups = checked(log.assign(**{heading: 101 + number % 30}), by=heading).groups
    assert len(groups) == 30 and [one.label for one in groups if one.alarm] == ["117"]


@pytest.mark.parametrize("heap", [0, 100])
def test_a_value_that_most_clients_share_is_kept_apart(heap):
    log, number = shifted(lambda number: number < 200)
    groups = checked(log.assign(done=np.where(number < 200, 20 + number % 70, heap)), by="done").groups
    assert {one.label: one.alarm for one in groups} == {"20 to 89": True, str(heap): False}


def test_a_small_group_is_named_or_raises_an_alarm():
    log, number = shifted(lambda number: number < 12)
    region = np.select([number < 12, number < 15], ["island", "cape"], "north")
    result = checked(log.assign(region=region), by="region")
    assert [one.label for one in result.groups if one.alarm] == ["island"]
    assert "too small to test: cape." in result.verdict


def test_no_group_gives_away_a_client_or_her_balance():
    log = log_of()
    accounts = accounts_of(log)
    with pytest.raises(ra.InputError, match="one client"):
        checked(log, by="client")
    named = log.assign(team=log["client"].where(log["client"] == "c7", "all the rest"))
    assert "c7" not in json.dumps(checked(named, by="team").facts)
    labels = " ".join(one.label for one in checked(log, accounts=accounts, by="balance").groups)
    shown = [int(text.replace(",", "")) for text in re.findall(r"[\d,]+", labels)]
    assert len(shown) == 8 and all(len(str(value).rstrip("0")) <= 2 for value in shown)


def test_the_record_of_another_command_is_not_replaced():
    ra.trace({"name": "mine", "T": 3}, out=".", plot=False)
    before = Path("mine_trace.json").read_bytes()
    with pytest.raises(ra.InputError, match="another command"):
        checked(log_of(), out="mine_trace.csv", plot=False)
    assert Path("mine_trace.json").read_bytes() == before


def test_a_write_that_fails_leaves_all_the_old_files():
    checked(log_of(), out="v.csv")
    before, (soft, hard) = contents("."), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before["v.png"]) // 2, hard))
    try:
        with pytest.raises(OSError, match="too large"):
            checked(log_of(), from_="2020-10", out="v.csv")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
    assert contents(".") == before


@pytest.mark.parametrize("command", [ra.advise, ra.forecast])
def test_a_config_under_which_most_of_the_log_is_impossible_is_refused(command):
    log = log_of(40)
    with pytest.raises(ra.InputError, match="does not describe these clients"):
        command({"states": {"all": {"mean": 0.0035, "volatility": 0.045}}}, log, accounts=accounts_of(log))
