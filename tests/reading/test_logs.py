"""Logs as firms keep them. All are made up."""

import datetime
import datetime as dt
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roboadvise_cli as ra
from roboadvise_cli import InputError, InputWarning
from roboadvise_cli.reading import factorised
from roboadvise_cli.reading.choices import read_choices
from roboadvise_cli.reading.sheets import open_sheet
from roboadvise_cli.studies.inputs import in_time_order
from roboadvise_cli.support.tabular import Coded, as_columns, coded, csv_pieces, to_csv
from roboadvise_cli.support.text import IfUnclear
from tests.helpers import ROOT, write

ONE_STATE = {"market": {"states": {"all": {"mean": 0.008, "volatility": 0.04}}}, "models": ["periodic"]}
YEARS = (2019, 2020, 2021, 2022)
POINTS = 5 * np.random.default_rng(1).integers(4, 15, (8, len(YEARS)))
ROWS = [
    (f"P{client}", dt.datetime(year, 3, 14 + client, 15, 30), points)
    for client, hers in enumerate(POINTS)
    for year, points in zip(YEARS, hers, strict=True)
]


def log_file(heading="client,date,weight", row="{0},{1:%Y-%m-%d},{2}%", rows=ROWS, more=""):
    return write("log.csv", "\n".join([heading, *(row.format(*one) for one in rows), more]))


def read(file, **options):
    return in_time_order(read_choices(file, ("all",), (), **options), True)


def answers_in(file, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        log = read(file, **options).answers
    return {name: (100 * log.choice[log.client == n]).round().tolist() for n, name in enumerate(log.clients)}


CLEAN = {f"P{client}": hers.tolist() for client, hers in enumerate(POINTS)}


@pytest.mark.parametrize(
    ("heading", "row", "options"),
    [
        ("CLIENT;DATE;WEIGHT", "{0};{1:%d.%m.%Y};{2},0 %", {}),
        ("client\tTimestamp\tweight", "{0}\t{1:%Y-%m-%dT%H:%M:%SZ}\t{2}%", {}),
        ("client,born,RecordedDate,weight", "{0},1970-01-01,{1:%m/%d/%Y %H:%M},{2}%", {}),
        ("client,year,weight", "{0},{1:%Y},{2}%", {}),
        (
            "Timestamp,Your number?,How much in shares?",
            "{1:%Y/%m/%d %I:%M:%S %p} GMT+2,{0},{2}%",
            {"client": "your number?", "when": "Timestamp", "answer": "How much in shares?"},
        ),
        (
            'Start,End,Ref,Q1\nStart Date,End Date,Reference,"Shares, in percent"\n'
            + ",".join(['"{""ImportId"":""x""}"'] * 4),
            "2000-01-01,{1},{0},{2}",
            {"client": "Ref", "when": "End", "answer": "Q1", "units": "percent"},
        ),
    ],
)
def test_however_it_is_laid_out_her_answers_come_in_order(heading, row, options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*taken as notes")
        log = read(log_file(heading, row, ROWS[::-1]), **options)
    assert log.clients == list(CLEAN)[::-1] and log.month[:4].tolist() == pytest.approx(
        [12 * year for year in YEARS], abs=2
    )
    assert 100 * log.choice == pytest.approx(POINTS[::-1].ravel())


@pytest.mark.parametrize("answer", ["risk_*", [f"risk_{year}" for year in YEARS[::-1]]])
def test_a_column_for_each_wave(answer):
    table = pd.DataFrame(POINTS / 100, pd.Index(CLEAN, name="id"), [f"risk_{year}" for year in YEARS])
    table.iloc[0, 3] = None
    assert answers_in(table.assign(age=50), client="id", answer=answer) == CLEAN | {"P0": CLEAN["P0"][:3]}


@pytest.mark.parametrize("times", [("14:05", "9:30"), ("2:05 PM", "9:30 am"), ("12:01 PM", "12:59 AM")])
def test_the_later_time_of_day_is_her_last(times):
    rows = [("a", f"2024-01-05 {time}", points) for time, points in zip(times, (60, 20), strict=True)]
    assert answers_in(log_file(row="{},{},{}%", rows=rows)) == {"a": [20, 60]}


def test_blank_answers_are_skipped_and_counted():
    file = log_file(more="P0,2023-01-01,\nP1,2023-01-01,n/a\nP9,2023-01-01,")
    assert answers_in(file) == CLEAN | {"P9": []} and "3 blank answer" in read(file).understood


def test_a_refusal_suggests_the_flags():
    with pytest.raises(InputError, match=r"--client.*--answer.*--when.*'Q1'"):
        read(log_file("Ref,Moment,Q1"))
    with pytest.raises(InputError, match=r"--answer: no column 'Q2'"):
        read(log_file("client,date,Q1"), answer="Q2")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("P0,2023-01-01,99%\nP1,2023-01-01,99%", "line 34: 99 looks like a code for no answer"),
        ("P0,2023-01-01,88%", "88 looks like a code"),
        ("P0,2093-01-01,50%", "line 34: the date, in 2093-01, is in the future"),
        ("P0,2002-01-01,50%", "line 34: the date, in 2002-01, is far from all the others"),
        ("41,2023-01-01,50%\n41.0,2023-02-01,50%", r"41\.0 are taken for the same client as 41"),
        ("P9,2023-01-01,50%\n" * 3, "2 rows are duplicates.*all are counted"),
    ],
)
def test_what_would_spoil_every_result_gets_a_warning(more, words):
    with pytest.warns(InputWarning, match=words):
        read(log_file(more=more))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"more": "4.10023E+15,2023-01-01,50%"}, r"line 34: the id 4\.10023E\+15 has lost its digits"),
        ({"more": "P0,2023-01-01,-99"}, "line 34: .*code for no answer"),
        ({"row": "{0},{1},{2}", "rows": [(*row[:2], row[2] // 10) for row in ROWS]}, "rating scale.*80%"),
    ],
)
def test_or_a_refusal(change, words):
    with pytest.raises(InputError, match=words):
        read(log_file(**change))


@pytest.mark.parametrize("again", [ROWS, ROWS[::3]])
def test_rows_exported_twice_count_once(again):
    with pytest.warns(InputWarning, match=f"{len(again)} rows are duplicates"):
        assert 100 * read(log_file(rows=ROWS + again)).choice == pytest.approx(POINTS.ravel())


def test_a_mistyped_future_date_does_not_become_the_month_now():
    clean, mistyped = (ra.advise(ONE_STATE, log_file(more=more)) for more in ("", "P0,2093-01-01,50%"))
    assert mistyped.equals(clean) and "invest" in set(clean["action"])


def test_days_since_1960_are_doubted():
    rows = [(client, (day - dt.datetime(1960, 1, 1)).days, points) for client, day, points in ROWS]
    with pytest.warns(InputWarning, match="Stata"):
        read(log_file(row="{},{},{}%", rows=rows))


def test_holdings_that_sum_to_too_much_are_named():
    log = write("log.csv", "client,state,stocks,bonds,gold\na,calm,50%,40%,0\nb,calm,70%,50%,10%")
    with pytest.warns(InputWarning, match="line 3: the holdings sum to 130%"):
        ra.advise(ROOT / "configs/examples/three_assets.yaml", log, state="calm")


def test_a_bad_cell_in_the_first_wave_does_not_make_her_row_a_note():
    with pytest.raises(InputError, match="line 2: the weight 'about"):
        read(write("log.csv", "id,Risk 1,Risk 2\na,about 0.4,0.5\nb,0.3,0.3"), client="id", answer="risk_*")


CELLS = ["a", "ab", " ë ", "", " ", '"a"', ' "b "', '"a,b"', 'a"', "a\t", '"a""\nb"', "\u2003", "\x1a", "NA"]


@settings(max_examples=300)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=8))
def test_a_log_is_cut_into_the_cells_that_the_csv_module_gives(rows):
    file = write("log.csv", '"My, log"\nx,"y",z\n' + "\n".join(map(",".join, rows)))
    sheet = open_sheet(file, lambda cells: "x" in cells, IfUnclear.REFUSE)
    _, heading, *expected = sheet.rows
    body = factorised.read_body(sheet, iter(expected), heading, [2, 0])
    expected = [(line, [*cells, "", ""]) for line, cells in expected if cells[0] or any(cells[2:])]
    assert body.lines.tolist() == [line for line, _ in expected]
    assert body.too_wide == [line for line, cells in expected if any(cells[3:])]
    for column, (texts, codes) in body.columns.items():
        assert [texts[code].strip() for code in codes] == [cells[column] for _, cells in expected]


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%f%z", "%b %d, %Y %I:%M:%S %p", "%a %b %d %H:%M:%S %Y"],
)
def test_times_of_day_are_those_of_the_standard_library(spelling):
    random, start = np.random.default_rng(0), datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
    times = [start + datetime.timedelta(seconds=int(one)) for one in random.integers(10**8, size=50)]
    zones = [
        datetime.timezone(datetime.timedelta(minutes=30 * int(one) * ("%z" in spelling)))
        for one in random.integers(-20, 20, 50)
    ]
    rows = [f'c{row},"{time.astimezone(zones[row]):{spelling}}",all,0.5' for row, time in enumerate(times)]
    log = read(write("log.csv", "\n".join(["client,date,state,weight", *rows])))
    assert log.instant.tolist() == [time.timestamp() for time in times]


@given(st.lists(st.text('a1 ,"=\n-ë', max_size=3), min_size=1, max_size=5), st.integers(0, 99))
def test_advice_is_written_as_any_other_table_is(texts, seed):
    random = np.random.default_rng(seed)
    numbers = random.choice([0.1, -2.5, np.nan], 9), random.integers(-3, 3, 9)
    table = {"id": Coded(texts, random.integers(len(texts), size=9))}
    table |= {name: coded(values, random.random(9) < 0.3) for name, values in zip("xy", numbers, strict=True)}
    assert b"".join(csv_pieces(table)) == to_csv(as_columns(table))
    assert all(cell in (None, value) for cell, value in zip(as_columns(table)["y"], numbers[1], strict=True))
