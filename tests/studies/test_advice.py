import contextlib
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roboadvise_cli as ra
from roboadvise_cli import InputError
from roboadvise_cli.reading.choices import read_choices
from tests.helpers import (
    BASELINE,
    ROOT,
    advisor_of,
    doubted,
    played,
    random_answers,
    random_people,
    random_settings,
    rows_in,
    write,
)

LOG = "client,state,weight\nZoë,low,0.4167\nZoë,low,0.3333\nb,high,0.5\nc,low,0.6\n"


@pytest.fixture
def advise(cli):
    def advice(log, *flags, status=0):
        path = log if isinstance(log, Path) else write("log.csv", log)
        by_algorithm_one = "--advisor", "robo_advisor", "--set", "advisor.C=2"
        return cli("advise", BASELINE, path, "--state", "low", *by_algorithm_one, *flags, status=status)

    return advice


def test_a_row_for_each_client(advise):
    more = '"We need more answers from you in a market like this, 2 in all"'
    assert advise(LOG, "--date", "2025-03").out == (
        "client,state,action,weight,until_then,reason,answers,last_answer,last_ask,next_ask,theta,average\n"
        # θ = 4 and 5 choose 0.003 / (2θ × 0.03²)
        "Zoë,low,invest,0.3704,,"
        "This follows the average of your answers in a market like this,2,0.3333,,,4.5,4.5\n"
        f"b,low,ask,,0.5,{more},0,0.5,,2025-03,,\n"
        f"c,low,ask,,0.5952,{more},1,0.6,,2025-03,2.8,2.8\n"
    )


def label(table, state, column):
    return table.names[table.portfolio[state, column]] if table.names else f"{table.risk[state, column]:g}"


@pytest.mark.parametrize("advisor", ["robo_advisor", "adaptive", "periodic", "calendar"])
@pytest.mark.parametrize(
    "case",
    [
        {"simulation": {}},
        *map(random_settings, range(6)),
        *map(random_people, range(8)),
        *map(random_answers, range(12)),
    ],
)
def test_fed_a_simulated_investors_answers_it_does_what_the_simulation_did(cli, advisor, case):
    case = case | {"simulation": case["simulation"] | {"periods_per_year": 12}}
    rule, config = advisor_of(advisor, base=case), write("case.yaml", json.dumps(case))
    problem, trials = rule.problem, played(rule, 60)
    feasible, offer, names = problem.feasible, problem.offer, problem.chain.names
    column, now = "portfolio" if feasible.names else "weight", min(problem.horizon.periods - 1, 9)
    rows = [f"client,date,state,{column}", f"someone else,2020-01,{names[0]},{label(offer, 0, 0)}"]
    flags = ("--date", f"2020-{now + 1:02}", "--tolerance", "100%")
    for trial, period in zip(*trials.asked[:, :now].nonzero(), strict=True):
        state = trials.states[trial, period]
        answer = label(offer, state, trials.answers[trial, period])
        rows.append(f"{trial},2020-{period + 1:02},{names[state]},{answer}")
    log = write("log.csv", "\n".join(rows))
    for state, name in enumerate(names):
        out = cli("advise", config, log, "--state", name, "--advisor", advisor, "--period", now, *flags).out
        for row in rows_in(out)[1:]:
            trial = int(row["client"])
            if trials.states[trial, now] == state and "you stay in it" not in row["reason"]:
                asked = trials.asked[trial, now]
                assert row["action"] == ("ask" if asked else "invest")
                assert row[column] == (
                    "" if asked else label(rule.portfolios, state, trials.held[trial, now])
                )


def test_adaptive_gives_a_credible_interval_that_narrows(advise):
    two, none, _ = rows_in(advise(LOG, "--advisor", "adaptive").out)
    assert (
        float(none["theta_low"])
        < float(two["theta_low"])
        < float(two["theta"])
        < float(two["theta_high"])
        < float(none["theta_high"])
    )


@pytest.mark.parametrize(
    "log",
    [
        "Client ID;STATE;Weight\r\nZoë;Low;41,67 %\r\n"
        "Zoë;low;0,3333\r\n;;\r\nb;HIGH;50%\r\nc; low ;60%\r\n".encode("cp1252"),
        "Log\n\ndate\tweight (%)\tstate\tclient\n1/2/2024\t41.67\tlow\tZoe\u0308\n"
        "2/2/2024\t33.33\tlow\tZoë\n3 Jan 2024\t50\thigh\tb\n2024-01\t60\tlow\tc\nThe end".encode("utf-16"),
        LOG.replace("b,high", "client,state,weight\nb,high"),
    ],
)
def test_however_it_was_saved(advise, log):
    found, clean = ([line.split(",")[:9] for line in advise(one).out.splitlines()] for one in (log, LOG))
    assert found == clean


def test_a_workbook_keeps_leading_zeros(advise):
    book = openpyxl.Workbook()
    for row in (["client", "state", "weight"], [7, "low", 0.6]):
        book.active.append(row)
    book.active["A2"].number_format, book.active["C2"].number_format = "000", "0%"
    book.save("log.xlsx")
    assert [(row["client"], row["theta"]) for row in rows_in(advise(Path("log.xlsx")).out)] == [
        ("007", "2.8")
    ]


def test_ids_in_an_unclear_code_page_are_not_guessed(advise):
    log = LOG.replace("Zoë", "张伟").encode("gbk")
    assert "--encoding" in advise(log, status=2).err
    assert "\n张伟,low,invest," in advise(log, "--encoding", "gbk").out


@pytest.mark.accepting("ids")
def test_ids_stay_text(advise):
    advise(
        "client,state,weight\n" + "".join(f"{name},low,0.5\n" for name in ("007", "7", "NA", "=1+1")),
        "--out",
        "a.csv",
    )
    assert [row["client"] for row in rows_in(Path("a.csv").read_text())] == ["007", "7", "NA", "'=1+1"]


@pytest.mark.accepting("config-fit")
def test_a_weight_that_no_theta_chooses_is_read_as_the_nearest(advise):
    outcome = advise("client,state,weight\na,low,100%\nb,low,0")
    assert [row["theta"] for row in rows_in(outcome.out)] == [
        "2.2",
        "8.3",
    ]


@pytest.mark.parametrize("place", [1, 3, 700, 1201])
@pytest.mark.parametrize(
    "row", ["x,lwo,0.5", "x,low,60", "x,low,half", "x,low,-0.1", ",low,0.5", "x,low,0,6"]
)
def test_a_bad_row_is_reported_with_its_line(advise, row, place):
    lines = ["client,state,weight", *["a,low,0.5"] * 1200]
    log = "\n".join([*lines[:place], row, *lines[place:]])
    assert f"log.csv, line {place + 1}:" in advise(log, status=2).err
    skipped = advise(log, "--skip-bad-rows")
    assert f"line {place + 1}:" in skipped.err and [row["answers"] for row in rows_in(skipped.out)] == [
        "1200"
    ]


def test_other_faults(advise):
    assert "no column named weight" in advise("client,state\na,low", status=2).err
    assert "did you mean medium" in advise(LOG, "--state", "mediun", status=2).err
    assert "one of the input files" in advise(LOG, "--out", "log.csv", status=2).err


@settings(max_examples=300)
@given(st.integers(0, 70), st.integers(0, 30), st.text('01,;."\n\t%low ', max_size=12) | st.text(max_size=4))
def test_any_text_is_read_or_raises_our_own_error(place, length, inserted):
    with contextlib.suppress(InputError):
        log = read_choices(
            write("log.csv", LOG[:place] + inserted + LOG[place + length :]), ("low", "high"), ()
        )
        assert ((log.choice >= 0) & (log.choice <= 1)).all() and log.client.max() < len(log.clients)


@pytest.mark.accepting("no-effect")
def test_a_choice_half_way_between_two_portfolios_is_read_as_the_safer(advise):
    two = ("--set", "portfolios.weights=[0.3, 0.5]", "--set", "investor.theta=[3, 6]")
    rows = rows_in(advise("client,state,weight\na,low,0.4\nb,low,0.401", *two).out)
    assert [row["average"] for row in rows] == ["6", "3"]


ALL_IN = {
    "market": {
        "states": {"low": {"mean": 0.011, "volatility": 0.02}, "high": {"mean": 0.011, "volatility": 0.05}},
        "transitions": [[0.9, 0.1], [0.1, 0.9]],
    }
}
CHANGING = {"investor": {"shared": True, "change": 0.02}, "models": ["adaptive"]}


def log_of(*rows):
    return pd.DataFrame(rows, columns=["client", "date", "state", "weight"])


@pytest.mark.parametrize("advisor", ["robo_advisor", "adaptive", "periodic"])
@pytest.mark.accepting("config-fit")
def test_advice_far_from_her_own_answers_is_held_at_the_tolerance(advisor):
    timid = [
        ("timid", f"2024-0{month}", "low", weight)
        for month, weight in enumerate((0.1, 0.1, 0.15, 0.05, 0.1), 1)
    ]
    log = log_of(*timid, *[("bold", "2024-05", "low", 0.85)] * 5)
    with doubted("roboadvise fit"):
        found = ra.advise(ALL_IN, log, state="low", advisor=advisor)
    assert found["action"].tolist() == ["invest"] * 2 and found["weight"].tolist() == pytest.approx([0.25, 1])
    narrow = ra.advise(ALL_IN, log, state="low", advisor=advisor, tolerance=14)
    assert narrow["weight"].tolist() == pytest.approx([0.24, 0.99])


@pytest.mark.accepting("no-effect")
def test_her_latest_answer_binds_in_whichever_state_she_gave_it():
    log = log_of(("timid", "2024-01", "high", 0.3), ("bold", "2024-01", "high", 0.9))
    advice = ra.advise(ALL_IN, log, state="low", advisor="adaptive")
    assert advice["weight"].tolist() == pytest.approx([0.45, 1])


def test_a_catalogue_is_held_within_one_step():
    config = ra.load_config(
        ROOT / "configs/examples/semideviation.yaml", {"advisor": {"C": 1, "correction": 1}}
    )
    log = pd.DataFrame({"client": ["a", "b"], "state": "low", "portfolio": ["cash", "bold"]})
    found = ra.advise(config, log, state="low")
    assert found["portfolio"][0] in ("cash", "cautious") and found["portfolio"][1] == "bold"


@pytest.mark.accepting("dates")
def test_dates_decide_and_not_the_order_of_the_rows():
    log = log_of(("a", "2024-05", "low", 0.3), ("a", "2015-01", "low", 0.7), ("a", "2030-01", "low", 0.7))
    found = ra.advise(CHANGING, log, state="low", date="2024-05").iloc[0]
    assert (found["answers"], found["last_answer"], found["last_ask"]) == (2, 0.3, "2024-05")
    assert found["expected_weight"] < 0.4


def test_she_is_asked_in_the_month_that_was_named():
    log = log_of(*[("a", "2024-01", "high", 0.7)] * 3)
    due = pd.Period(ra.advise(CHANGING, log, state="high")["next_ask"][0])
    for month, action in ((due - 1, "invest"), (due, "ask")):
        gone = (month - pd.Period("2024-01")).n
        assert ra.advise(CHANGING, log, state="high", date=str(month), period=gone)["action"][0] == action
    capped = ra.advise(CHANGING | {"advisor": {"max_gap": 2}}, log, state="high")
    assert capped["next_ask"][0] <= "2024-03" < str(due)


def test_unclear_dates_stop_it_only_where_they_matter():
    log = log_of(("a", "01/02/2024", "low", 0.5), ("a", "03/04/2024", "low", 0.5))
    assert ra.advise({}, log, state="low")["answers"][0] == 2
    with pytest.raises(InputError, match="--date-order dmy or --date-order mdy"):
        ra.advise(CHANGING, log, state="low")
    assert ra.advise(CHANGING, log, state="low", date_order="dmy")["last_ask"][0] == "2024-04"


@pytest.mark.accepting("config-fit")
def test_a_market_file_labels_each_month_from_the_earlier_ones_alone():
    returns = pd.Series(
        [0.01, -0.001] * 6 + [-0.2, 0.2, -0.2],
        pd.period_range("2023-01", periods=15, freq="M"),
        name="return",
    )
    log = log_of(("before", "2024-01", "", 0.9), ("after", "2024-02", "", 0.3)).drop(columns="state")
    found = ra.advise(ALL_IN, log, market=returns)  # the crash of January shows from February
    assert found["state"].tolist() == ["high"] * 2 and found["answers"].tolist() == [0, 1]
    assert ra.advise(ALL_IN, log, market=returns, date="2024-01")["state"][0] == "low"
    with pytest.raises(InputError, match="cannot tell the state of 2025-06"):
        ra.advise(ALL_IN, log, market=returns, date="2025-06")
    with pytest.raises(InputError, match="give --market"):
        ra.advise(ALL_IN, log, state="low")
