"""Accounts and logs of events as firms export them."""

import logging
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from roboadvise_cli.model.events import events_of
from roboadvise_cli.reading.accounts import read_accounts
from roboadvise_cli.reading.choices import read_choices
from roboadvise_cli.studies.fit.response import fit_response
from roboadvise_cli.studies.inputs import in_time_order
from tests.firms import MARKET, log_of
from tests.helpers import mended_or_refused, python, write

BOOK = {"x1": 12_500, "x2": 80_000}
FIRM = MARKET | {"investor": {"shared": True, "theta": [2, 3, 4, 6, 9]}, "models": ["periodic"]}


def book(text, **options):
    found = read_accounts(write("accounts.csv", text.replace("/ ", "\n")), **options)
    return dict(zip(found.clients, found.balance.tolist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "All figures in £'000/ / client,balance/ x1,12.5/ x2,80",
        "client,AUM ($m)/ x1,0.0125/ x2,0.08",
        "client;Balance in TEUR/ x1;12,5/ x2;80",
        "client,balance,units/ x1,12.5,thousands/ x2,80,thousands",
        "Accounts over 1 million or 10,000/ client,balance/ x1,12500/ x2,80000",
        "client;balance/ x1;CHF 12'500.–/ x2;CHF 80'000.–",
        "client,balance,ccy/ x1,€12500,eur/ x2,80000 EUR,EUR",
        "client,balance,Account Status/ x1,12500,Active/ x2,80000,Active/ x3,9,Terminated/ x4,,Closed",
        "client,balance,is_active/ x1,12500,Y/ x2,80000,Y/ x3,9,N",
        "client,balance,closed_on/ x1,12500,/ x2,80000,2099-01-31/ x3,9,2020-05-31",
        "client,balance,closing balance/ x1,12500,44000/ x2,80000,45000",
        "client,account no,balance/ x1,1,12000/ x2,2,80000/ x1,3,500",
        "as of,client,account,balance/ 2024-06-30,x1,a,500/ 2024-05-31,x1,a,1/ "
        "2024-06-28,x1,b,12000/ 2024-06-30,x2,a,80000",
        "client,balance,side/ x1,12500,C/ x2,80000,C",
        "client,balance/ x1,12500/ x2,80000/ \x1a",
    ],
)
def test_an_export_gives_the_same_book_as_the_plain_table(text):
    assert book(text) == pytest.approx(BOOK)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("client,balance,Währung/ x1,5,CHF/ x2,6,EUR", r"several currencies \(CHF, EUR\)"),
        ("client,balance/ x1,GBP 5/ x2,€6", "several currencies"),
        ("client,balance/ x1,A$5/ x2,US$6", "several currencies"),
        ("client,balance,units/ x1,5,thousands/ x2,6,millions", "several scales"),
        ("client,balance,Debit/Credit/ x1,5,Credit/ x2,6,Debit", "line 3: the sign"),
        ("client,balance,branch/ x1,12,500,/ x2,80,000,", "commas in balances such as 12,500"),
        ("client,balance/ Ida Moss,5/ Raj Nair,6/ Tom Wu,", "line 4: the balance is empty"),
    ],
)
def test_an_export_that_cannot_be_one_book_is_refused(text, words):
    with pytest.raises(ra.InputError, match=words):
        book(text)


@pytest.mark.parametrize(
    ("text", "words", "expected"),
    [
        (
            "client,balance/ x1,12500/ East subtotal,12500/ x2,80000/ West Total,80000",
            "totals.*line 3, 5",
            BOOK,
        ),
        (
            "client,balance/ Total Wines,7/ Ida Moss,5/ Total East,12/ Raj Nair,6",
            r"totals.*line 4\.",
            {"Total Wines": 7, "Ida Moss": 5, "Raj Nair": 6},
        ),
        ("client,balance,status/ x1,12500,open/ x2,80000,frozen", "frozen.*--where 'status!=frozen'", BOOK),
        ("client,balance/ x1,12000/ x2,80000/ x1,500", "1 further account.*added up", BOOK),
        ("client,balance/ x1,12.500/ x2,8.125", "decimal mark", {"x1": 12.5, "x2": 8.125}),
    ],
)
def test_a_doubtful_export_is_mended_or_refused(text, words, expected):
    accounts = mended_or_refused(
        words, lambda: read_accounts(write("accounts.csv", text.replace("/ ", "\n")))
    )
    assert dict(zip(accounts.clients, accounts.balance, strict=True)) == expected


def test_balances_at_several_dates_give_the_latest_up_to_the_month_and_a_dash_is_zero():
    text = "date,client,balance/ 2024-03-31,x1,3/ 2024-01-31,x1,1/ 2024-02-29,x1,2/ 2024-02-29,x2,£ -"
    assert book(text, month=12 * 2024 + 1) == {"x1": 2, "x2": 0}


def test_a_number_stays_that_number_beside_the_same_digits_as_text():
    for cells in ([Decimal("812.500"), Decimal("1.250")], [25.125, "25.125"], ["25.125", 25.125]):
        found = read_accounts(pd.DataFrame({"client": ["a", "b"], "balance": cells}))
        assert found.balance.tolist() == list(map(float, cells))


def contacts(text, **options):
    log = read_choices(write("log.csv", text.replace("/ ", "\n")), ("all",), (), **options)
    log = in_time_order(log, True).contacts
    return [
        (bool(asked), None if np.isnan(choice) else choice)
        for asked, choice in zip(log.asked, log.choice, strict=True)
    ]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("2024-01-30,firm,,/ 2024-02-15,client,,0.4", [(True, 0.4)]),
        ("2024-01-01,firm,,/ 2024-02-01,client,,0.4", [(True, None), (False, 0.4)]),
        ("2024-01-01,firm,sent,/ 2024-02-10,firm,reminder,/ 2024-02-12,firm,submitted,0.4", [(True, 0.4)]),
        ("2024-01-05,firm,submitted,0.4/ 2024-01-05,firm,opened,/ 2024-01-05,firm,sent,", [(True, 0.4)]),
        (
            "2024-01-01,firm,submitted,0.4/ 2024-01-03,firm,reminded,/ 2024-08-01,firm,sent,/ "
            "2024-08-08,firm,reminded,",
            [(True, 0.4), (True, None)],
        ),
        (
            "2024-01-01,firm,submitted,0.4/ 2024-06-01,firm,Hard Bounce,/ 2024-06-02,client,submitted,0.5",
            [(True, 0.4), (False, 0.5)],
        ),
    ],
)
def test_the_rows_of_one_request_are_one_contact(rows, expected):
    assert contacts("client,date,source,event,weight/ a," + rows.replace("/ ", "/ a,")) == expected


@pytest.mark.parametrize(
    "text",
    [
        "client,date,Time of day,weight/ a,2024-05-02,16:05,0.3/ a,2024-05-02,08:00,0.7",
        "client,date,weight/ a,2024-05-02 13:30 GMT,0.3/ a,2024-05-02 15:00 CEST,0.7",
        "client,date,weight/ a,2024-05-02,0.3/ a,2024-05-02,0.7/ b,2023-01-01,0.5",
    ],
)
def test_times_zones_and_a_log_that_runs_backwards_order_the_answers_of_one_day(text):
    assert contacts(text)[:2] == [(True, 0.7), (True, 0.3)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("client,date,weight/ a,2024-05-02,0.3/ a,2023-01-02,0.5/ a,2024-05-02,0.7", "not in time order"),
        ("client,date,status,weight/ a,2024-05-02,void,0.3/ a,2024-05-03,complete,0.4", "status!=void"),
        ("client,date,source,weight/ a,2024-05-02,,0.3/ a,2024-09-02,,", "neither firm nor client"),
    ],
)
def test_what_may_change_the_meaning_of_a_log_is_refused(text, words):
    with pytest.raises(ra.InputError, match=words):
        ra.advise(FIRM, write("log.csv", text.replace("/ ", "\n")))


def test_where_filters_each_table_that_has_the_column_and_unused_columns_are_named(cli, caplog):
    log = pd.DataFrame(
        {
            "client": list("abcc"),
            "date": [2020, 2020, 2020, 2021],
            "weight": [0.4, 0.4, 0.4, 9],
            "test": [0, 0, 0, 1],
        }
    )
    accounts = pd.DataFrame(
        {"client": list("abc"), "balance": 5, "Region": ["North", "South", "East"], "adviser": "x"}
    )
    with caplog.at_level(logging.INFO, "roboadvise_cli"):
        advice = ra.advise(FIRM, log, accounts=accounts, cost=1, where=["region=north,east", "test!=1"])
    assert advice["client"].tolist() == ["a", "c"] and "Columns not used: adviser." in caplog.text
    for where, words in (
        ("regoin=x", "did you mean Region"),
        ("region=west", "leaves no row"),
        ("region", "COLUMN=VALUE"),
    ):
        with pytest.raises(ra.InputError, match=words):
            ra.advise(FIRM, log[:3], accounts=accounts, where=where)


def test_the_order_of_the_rows_decides_neither_a_tie_nor_a_fit():
    log = pd.DataFrame({"client": ["b", "a", "c"], "date": "2020-01", "weight": 0.4})
    for rows in (log, log[::-1]):
        assert ra.advise(FIRM, rows, date="2024-01", budget=1).query("action == 'ask'")[
            "client"
        ].tolist() == ["a"]
    log = log_of(80).drop(columns="group")
    assert ra.fit(MARKET, log).facts == ra.fit(MARKET, log.sample(frac=1, random_state=0)).facts


def test_an_address_is_one_client_in_both_tables_whatever_its_case():
    log = pd.DataFrame({"client": ["Ida@example.org"], "date": "2024-01", "weight": 0.4})
    advice = ra.advise(FIRM, log, accounts=pd.DataFrame({"client": ["ida@EXAMPLE.org"], "balance": 5}))
    assert advice["answers"].tolist() == [1]


@pytest.mark.parametrize("flags", [{}, {"answer": "portfolio"}])
def test_names_of_portfolios_with_no_catalogue_get_one_message_with_the_config_to_write(flags):
    with pytest.raises(ra.InputError, match=r"portfolios.catalogue") as error:
        ra.fit(MARKET, pd.DataFrame({"client": range(30), "portfolio": ["safe", "bold"] * 15}), **flags)
    assert "skip-bad-rows" not in str(error.value) and "\n" not in str(error.value)


@pytest.mark.filterwarnings("ignore::roboadvise_cli.InputWarning")
def test_fit_says_if_no_answer_differs_or_many_are_zero():
    log = log_of(80).dropna()[["client", "date", "weight"]]
    snapshots = log.assign(weight=log.groupby("client")["weight"].transform("first"))
    assert "No answer differs" in ra.fit(MARKET, snapshots).facts["change"]["doubt"]
    log.loc[log.index[::5], "weight"] = 0
    with pytest.warns(ra.InputWarning, match=f"{len(log[::5])} of {len(log)} answers are exactly 0.*slider"):
        ra.fit(MARKET, log)


def test_report_finds_advice_by_any_name_and_never_replaces_an_input(cli):
    log = pd.DataFrame({"client": ["a"], "date": "2024-01", "weight": 0.4})
    for name in ("calls.txt", "CALLS.CSV"):
        ra.advise(FIRM, log, out=name)
        assert "Advice for 1 clients" in ra.report(name).html
    ra.fit(MARKET, log_of(60).drop(columns="group"), out="firm.yaml", plot=False)
    assert "input files" in cli("report", "CALLS.CSV", "firm.yaml", "--out", "firm.yaml", status=2).err


def test_faults_that_come_from_libraries():
    heading = ",".join(["client", "weight", *(f"c{number}" for number in range(18))])
    assert len(contacts(heading + "".join(f"/ / k{number},0.4{',' * 18}" for number in range(3000)))) == 3000
    Path("log.zip").write_bytes(b"PK\x07\x08PK\x03\x04" + bytes(50))
    with pytest.raises(ra.InputError, match="format is not read"):
        ra.advise(FIRM, "log.zip")
    with pytest.raises(ra.InputError, match=r"log.reading.encoding: expected one value"):
        ra.load_config({"log": {"reading": {"encoding": ["utf-8"]}}})
    client, answer = np.repeat(np.arange(1000), 3), np.r_[np.zeros(2999, int), -1]
    events = events_of(client, 1000, 0 * client, 1.0 * client, client >= 0, answer)
    assert fit_response(events)["response"] >= 0.999  # and SciPy gives no warning


@pytest.mark.slow
def test_a_callers_named_tuple_keeps_its_fields_in_numba():
    code = """
import collections, numba, roboadvise_cli as ra
ra.run({"models": ["periodic"], "simulation": {"trials": 10}})
Span = collections.namedtuple("Span", "start hold")
assert numba.njit(lambda span: span.start + span.hold)(Span(1, 2)) == 3
"""
    python(code)


def test_a_zone_with_several_meanings_is_refused_beside_another():
    log = "client,date,weight\na,2024-05-02 13:30 IST,0.3\na,2024-05-03 15:00 EST,0.4"
    with pytest.raises(ra.InputError, match="IST"):
        ra.advise(FIRM, write("log.csv", log))
