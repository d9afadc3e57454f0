"""Doubtful tables are mended or refused, and a refusal's remedy works."""

import io
import re
import shlex
import shutil

import openpyxl
import pandas as pd
import pytest

import roboadvise_cli as ra
from roboadvise_cli.studies.report.latex import escaped
from roboadvise_cli.support import limits
from tests.helpers import ROOT, write

CALLS = "advise calls.yaml log.csv --cost 30 --accounts"
ONE_STATE = "--states 1 --risk-free 0.2% --out m.yaml --no-plot"


@pytest.fixture(autouse=True)
def doubtful_files(in_empty_folder):
    shutil.copytree(ROOT / "tests/fixtures/doubtful", ".", dirs_exist_ok=True)


@pytest.fixture
def advice(cli):
    def table(command):
        out = cli(*shlex.split(command)).out
        return pd.read_csv(io.StringIO(out), dtype={"client": str}).set_index("client")

    return table


def accounts(heading, balance, more=""):
    """The usual accounts, written in another way."""
    rows = pd.read_csv("accounts.csv", dtype={"client": str}).itertuples()
    return write(
        "other.csv", "\n".join([heading, *(f"{row.client},{balance(row.balance)}" for row in rows), more])
    )


@pytest.mark.parametrize(
    ("command", "cause", "check"),
    [
        (f"{CALLS} status.csv", "line 6.*frozen", "status"),
        (f"{CALLS} status.csv --where status!=closed,frozen,decesed", "decesed", None),
        ("advise market_only.yaml answers_that_rose.csv", "roboadvise fit", "config-fit"),
        ("advise calls.yaml code_99.csv --accounts accounts.csv --cost 30", "99 looks like a code", "codes"),
        (f"{CALLS} points_for_thousands.csv", "may mark thousands", "scale"),
        (f"{CALLS} accounts_twice.csv", "line 2, 10", "copies"),
        ("advise calls.yaml source_crm.csv --accounts accounts.csv --cost 30", "CRM", "source"),
        ("advise calls.yaml dates_half_swapped.xlsx --accounts accounts.csv --cost 30", "swapped", "dates"),
        ("advise calls.yaml no_dates.csv --accounts accounts.csv --cost 30", "age of each answer", "dates"),
        (f"{CALLS} held.csv --tolerance 1", "--tolerance 1", None),
        (f"{CALLS} held.csv --band 1", "--band 1", None),
        (f"{CALLS} held.csv --held equity", "--held: no column", None),
        (f"{CALLS} accounts.csv --set investor.kappa=0.08", "0.08%", "units"),
        (f"calibrate prices_with_split.csv {ONE_STATE}", "1997-06.*split", "jumps"),
        (f"calibrate value_with_deposits.csv {ONE_STATE}", "(?i)deposit", "flows"),
        ("calibrate prices.csv --states 1 --risk-free 2% --out m.yaml --no-plot", "yearly rate", "units"),
        ("forecast calls.yaml log.csv --accounts dollars.csv --cost €90", "currency", None),
        ("forecast calls.yaml log.csv --accounts dollars.csv --cost 90 --currency GBP", "GBP", None),
        ("forecast calls.yaml log.csv --accounts accounts.csv --cost 1e300", "--cost", None),
        (f"{CALLS} dollar_beside_vnd.csv", "several currencies", None),
        (f"{CALLS} accounts.csv --accept everything", "unknown --accept", None),
    ],
)
def test_it_is_refused_and_only_its_own_check_lets_it_through(cli, command, cause, check):
    arguments = shlex.split(command)
    message = cli(*arguments, status=2).err
    assert re.search(cause, message)
    if check:
        assert f"--accept {check}" in message
        cli(*arguments, "--accept", "views", status=2)
        cli(*arguments, "--accept", "views", "--accept", check)


def test_accept_is_an_argument_in_python_and_lasts_for_that_call_alone():
    assert len(ra.advise("calls.yaml", "code_99.csv", accept="codes")) == 8
    with pytest.raises(ra.InputError, match="--accept codes"):
        ra.advise("calls.yaml", "code_99.csv")
    assert (
        len(ra.run(ra.load_config({"investor": {"kappa": 0.08}}, accept=["units"]), engine="exact").summary)
        == 3
    )


def test_the_suggested_filter_works_and_brings_nobody_back(cli, advice):
    hint = re.search(r"give (--where .*?)\. If", cli(*shlex.split(f"{CALLS} status.csv"), status=2).err)[1]
    assert advice(f"{CALLS} status.csv {hint}").index.tolist() == ["001", "002", "006", "007", "008"]


def test_a_filter_on_the_log_applies_to_the_accounts(advice):
    accounts("client,balance", str, "009,1000")
    command = "advise calls.yaml log_with_region.csv --accounts other.csv --cost 30 --where"
    assert advice(f"{command} region=north").index.tolist() == ["002", "004", "006", "008"]
    assert advice(f"{command} region!=south").index.tolist() == ["002", "004", "006", "008", "009"]


@pytest.mark.parametrize(
    "file", ["ids_lost_zeros.csv", "scale_m_euro.csv", "scale_bn.csv", "scale_tsek.csv", "kr_beside_sek.csv"]
)
def test_mended_accounts_give_the_clean_advice(advice, file):
    mended, clean = advice(f"{CALLS} {file}"), advice(f"{CALLS} accounts.csv")
    assert mended["action"].to_dict() == clean["action"].to_dict()
    assert mended["worth"][:4].tolist() == clean["worth"][:4].tolist()
    assert mended.index[mended["action"] == "ask"].tolist() == ["003", "004", "005", "006"]


@pytest.mark.parametrize(
    ("unit", "scale"),
    [
        *[(unit, 1e3) for unit in ("tkr", "kEUR", "T€", "'000", "£000s", "x 1000", "in thousands", "US$ k")],
        *[(unit, 1e6) for unit in ("mln", "SEK m", "MSEK", "Mio. EUR", "$mm", "mkr")],
        *[(unit, 1e9) for unit in ("Mrd. EUR", "€bn")],
        *[(unit, 1) for unit in ("MXN", "TRY", "KRW", "in euros", "C$", "zł")],
    ],
)
def test_a_headings_scale_is_applied(cli, unit, scale):
    accounts(f"client,balance ({unit})", lambda balance: f"{balance / scale:.8f}")
    assert "3,317,000 in all" in cli(*shlex.split(f"{CALLS} other.csv")).err


@pytest.mark.parametrize("unit", ["lakh", "cr", "p", "mil"])
def test_an_unknown_word_in_that_heading_is_not_passed_over(cli, unit):
    accounts(f"client,balance ({unit})", str)
    assert repr(unit) in cli(*shlex.split(f"{CALLS} other.csv"), status=2).err


def test_ids_in_another_case_keep_their_answers(advice):
    table = advice("advise calls.yaml log_with_letters.csv --accounts ids_in_other_case.csv --cost 30")
    assert table["answers"].min() > 0


def test_a_narrow_space_before_pm_keeps_the_time(advice):
    assert advice("advise calls.yaml narrow_space_before_pm.csv")["last_answer"]["ann"] == 0.3


@pytest.mark.parametrize(
    ("file", "trades"),
    [
        ("empty_second_account.csv", {"ann": -0.3, "bob": -0.3}),
        ("held_just_over_100.csv", {"ann": -0.4001, "bob": -0.42, "cy": -0.4}),
        ("held_in_bare_percent.csv", {"bob": 0.59, "di": 0.595}),
    ],
)
def test_what_she_holds_is_read_in_one_unit(advice, file, trades):
    table = advice(f"advise firm.yaml five_clients.csv --accounts {file}")
    assert table["trade"][list(trades)].to_dict() == pytest.approx(trades)


def test_held_names_the_column_of_holdings_and_a_stray_unit_is_refused(cli, advice):
    command = "advise firm.yaml five_clients.csv --accounts a.csv --held Equity"
    write("a.csv", "client,balance,Equity\nann,5000,0.9\nbob,5000,1.02\ncy,5000,0.5")
    assert advice(command)["held"].tolist() == [0.9, 1.02, 0.5]
    write("a.csv", "client,balance,Equity\nann,5000,0.9\nbob,5000,35\ncy,5000,0.5")
    assert "line 3" in cli(*shlex.split(command), status=2).err


def test_a_column_of_firm_and_client_is_the_source_whatever_its_heading():
    log = pd.read_csv("log.csv", dtype=str).assign(country="US")
    log.loc[len(log)] = ["003", "2025-01-20", "client", "45%", "US"]
    expected = ra.advise("calls.yaml", log)
    assert "last_request" in expected
    for heading in ("Initiated By", "party"):
        assert ra.advise("calls.yaml", log.rename(columns={"source": heading})).equals(expected)
    assert "last_request" not in ra.advise("calls.yaml", log.drop(columns="source"))


def test_an_excess_return_gets_the_safe_rate_that_is_given():
    returns = pd.Series(
        [0.05, -0.04, 0.02] * 12, pd.period_range("2020-01", periods=36, freq="M"), name="excess"
    )
    assert ra.calibrate(returns, 1, risk_free="0.3%", kind="returns").facts["mean"] == pytest.approx(0.013)


@pytest.mark.slow
def test_the_defaults_of_calibrate_lead_to_fit():
    prices = ROOT / "docs/samples/made_up_prices.csv"
    means = [ra.calibrate(prices, states).states["mean"].min() for states in (2, None)]
    assert means[0] < 0.002 < means[1]
    assert ra.fit(
        ra.calibrate(prices).config, ROOT / "docs/samples/made_up_choices.csv", market=prices
    ).answers


def test_a_huge_cell_and_a_deep_record_are_refused(cli):
    write("huge.csv", f"client,weight\na,0.4\n{'x' * 40_000},0.5")
    assert "line 3" in cli("advise", "calls.yaml", "huge.csv", status=2).err
    write("deep.json", '{"made":"drawn-by-roboadvise","x":' + "[" * 10**5 + "]" * 10**5 + "}")
    assert "deep.json" in cli("report", "deep.json", status=2).err


def test_an_inch_mark_among_empty_lines_is_text():
    log = write("a.csv", 'client,date,weight,gift\n\n\na,2024-01,0.4,5" disk\n\n\nb,2024-01,0.5,pen\n')
    assert ra.advise("calls.yaml", log)["client"].tolist() == ["a", "b"]


def test_a_control_character_in_a_name_stays_text(cli):
    write("a.csv", "client,date,weight\na\x1b[2J,2024-01,0.4")
    said = [*cli("advise", "calls.yaml", "a.csv", "--explain", "a\x1b[2J")[1:]]
    said += cli("check", write("c.yaml", 'name: "b\\e[2J"'), status=2)[1:]
    said.append(escaped("c\x1b[2J"))
    assert "x1b[2J" in said[0] and not any("\x1b" in text for text in said)


def test_a_saved_config_with_a_large_rate_runs_again(cli):
    cli("run", write("c.yaml", "investor: {kappa: 2%}"), "--engine", "exact", "--no-plot")
    cli("run", "results/c/config.yaml", "--engine", "exact", "--no-plot", "--out", "again")


def test_a_workbook_with_cells_far_to_the_right_is_refused(cli, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 10_000)
    book = openpyxl.Workbook()
    for row in (["client", "date", "weight"], ["a", "2024-01", 0.4]):
        book.active.append(row)
    book.active["BXX20"] = 1
    book.save("wide.xlsx")
    assert "too large" in cli("advise", "calls.yaml", "wide.xlsx", status=2).err
