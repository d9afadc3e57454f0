import contextlib
import json
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roboadvise_cli import ASK, InputError
from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.engines import replay
from roboadvise_cli.engines.world import build_world
from roboadvise_cli.reading.choices import read_choices
from tests.helpers import BASELINE, problem_of, random_settings, rows_in, write

LOG = "client,state,weight\nZoë,low,0.4167\nZoë,low,0.3333\nb,high,0.5\nc,low,0.6\n"


@pytest.fixture
def advise(cli):
    def advice(log, *flags, status=0):
        path = log if isinstance(log, Path) else write("log.csv", log)
        return cli("advise", BASELINE, path, "--state", "low", "--set", "advisor.C=2", *flags, status=status)

    return advice


def test_a_row_for_each_client(advise):
    assert advise(LOG).out == (
        "client,state,answers,theta,action,weight,average\n"
        "Zoë,low,2,4.5,invest,0.3704,4.5\n"  # θ = 4 and 5 choose 0.003 / (2θ × 0.03²)
        "b,low,0,,ask,,\n"
        "c,low,1,2.8,ask,,2.8\n"
    )


@pytest.mark.parametrize("advisor", ["robo_advisor", "adaptive"])
@pytest.mark.parametrize("case", [{}, *map(random_settings, range(12))])
def test_fed_a_simulated_investors_answers_it_does_what_the_simulation_did(cli, advisor, case):
    problem, config = problem_of(base=case), write("case.yaml", json.dumps(case))
    trials = replay.draw_trials(build_world(problem), 1, 0, 60)
    rule, shelf, names = describe(advisor).build(problem), problem.shelf, problem.chain.names
    actions, labels = replay.play(rule, trials), shelf.names or shelf.weights.tolist()
    column, now = "portfolio" if shelf.names else "weight", min(problem.horizon.periods - 1, 9)
    rows = [f"client,state,{column}", f"someone else,{names[0]},{labels[0]}"]
    for trial, period in zip(*(actions[:, :now] == ASK).nonzero(), strict=True):
        state = trials.states[trial, period]
        chosen = problem.choices.portfolio[state, trials.answers[trial, period]]
        rows.append(f"{trial},{names[state]},{labels[chosen]}")
    log = write("log.csv", "\n".join(rows))
    for state, name in enumerate(names):
        out = cli("advise", config, log, "--state", name, "--advisor", advisor, "--period", now).out
        for row in rows_in(out)[1:]:
            trial = int(row["client"])
            if trials.states[trial, now] == state:
                action = actions[trial, now]
                held = "" if action == ASK else labels[rule.menu.portfolio[state, action]]
                assert row["action"] == ("ask" if action == ASK else "invest")
                assert row[column] == (f"{held:g}" if isinstance(held, float) else held)


def test_adaptive_gives_a_credible_interval_that_narrows(advise):
    two, none, _ = rows_in(advise(LOG, "--set", "models=[adaptive]").out)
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
        "\t33.33\tlow\tZoë\n3 Jan 2024\t50\thigh\tb\n2024-01\t60\tlow\tc\nThe end".encode("utf-16"),
        LOG.replace("b,high", "client,state,weight\nb,high"),
    ],
)
def test_however_it_was_saved(advise, log):
    assert advise(log).out == advise(LOG).out


def test_a_workbook_keeps_leading_zeros(advise):
    book = openpyxl.Workbook()
    for row in (["client", "state", "weight"], [7, "low", 0.6]):
        book.active.append(row)
    book.active["A2"].number_format, book.active["C2"].number_format = "000", "0%"
    book.save("log.xlsx")
    assert "\n007,low,1,2.8," in advise(Path("log.xlsx")).out


def test_ids_in_an_unclear_code_page_are_not_guessed(advise):
    log = LOG.replace("Zoë", "张伟").encode("gbk")
    assert "--encoding" in advise(log, status=2).err
    assert "\n张伟,low,2," in advise(log, "--encoding", "gbk").out


def test_ids_stay_text(advise):
    advise(
        "client,state,weight\n" + "".join(f"{name},low,0.5\n" for name in ("007", "7", "NA", "=1+1")),
        "--out",
        "a.csv",
    )
    assert [row["client"] for row in rows_in(Path("a.csv").read_text())] == ["007", "7", "NA", "'=1+1"]


def test_a_weight_that_no_theta_chooses_is_read_as_the_nearest(advise):
    outcome = advise("client,state,weight\na,low,100%\nb,low,0")
    assert [row["theta"] for row in rows_in(outcome.out)] == [
        "2.2",
        "8.3",
    ] and "2 of 2 choices" in outcome.err


@pytest.mark.parametrize("place", [1, 3, 700, 1201])
@pytest.mark.parametrize(
    "row", ["x,lwo,0.5", "x,low,60", "x,low,", "x,low", "x,low,nan", "x,low,-0.1", ",low,0.5", "x,low,0,6"]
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
        assert ((log.choice >= 0) & (log.choice <= 1)).all() and log.client.max() == len(log.clients) - 1


def test_a_choice_half_way_between_two_portfolios_is_read_as_the_safer(advise):
    two = ("--set", "portfolios.weights=[0.3, 0.5]", "--set", "investor.theta=[3, 6]")
    rows = rows_in(advise("client,state,weight\na,low,0.4\nb,low,0.401", *two).out)
    assert [row["average"] for row in rows] == ["6", "3"]
