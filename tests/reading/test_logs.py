"""Logs as firms keep them. All are made up."""

import csv
import datetime
import datetime as dt
import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roboadvise_cli as ra
from roboadvise_cli import InputError, InputWarning
from roboadvise_cli.reading.body import body_of
from roboadvise_cli.reading.choices import read_choices
from roboadvise_cli.reading.sheets import read_sheet
from roboadvise_cli.studies.inputs import in_time_order
from roboadvise_cli.support.csv_writer import csv_pieces, unguarded
from tests.helpers import ROOT, doubted, mended_or_refused, write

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
    assert answers_in(file) == CLEAN | {"P9": []} and "3 blank answer" in read(file).description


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
        ("41,2023-01-01,50%\n41.0,2023-02-01,50%", r"41\.0 are taken for 41"),
        ("P9,2023-01-01,50%\n" * 2, r"1 row\(s\) are duplicates.*counted once"),
    ],
)
def test_what_would_spoil_every_result_is_mended_or_refused(more, words):
    mended_or_refused(words, lambda: read(log_file(more=more)))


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
    log = read(log_file(rows=ROWS + again))
    assert (
        100 * log.choice == pytest.approx(POINTS.ravel())
        and f"{len(again)} row(s) are duplicates" in log.description
    )


def test_a_mistyped_future_date_does_not_become_the_month_now():
    clean, mistyped = (
        ra.advise(ONE_STATE, log_file(more=more), accept="dates") for more in ("", "P0,2093-01-01,50%")
    )
    assert mistyped.equals(clean) and "invest" in set(clean["action"])


def test_days_since_1960_are_doubted():
    rows = [(client, (day - dt.datetime(1960, 1, 1)).days, points) for client, day, points in ROWS]
    with doubted("Stata"):
        read(log_file(row="{},{},{}%", rows=rows))


def test_holdings_that_sum_to_too_much_are_named():
    log = write("log.csv", "client,state,stocks,bonds,gold\na,calm,50%,40%,0\nb,calm,70%,50%,10%")
    with doubted("line 3: the holdings sum to 130%"):
        ra.advise(ROOT / "configs/examples/three_assets.yaml", log, state="calm")


def test_a_bad_cell_in_the_first_wave_does_not_make_her_row_a_note():
    with pytest.raises(InputError, match="line 2: the weight 'about"):
        read(write("log.csv", "id,Risk 1,Risk 2\na,about 0.4,0.5\nb,0.3,0.3"), client="id", answer="risk_*")


CELLS = ["a", "ab", " ë ", "", " ", '"a"', ' "b "', '"a,b"', 'a"', "a\t", '"a""\nb"', "\u2003", "\x1a", "NA"]


@settings(max_examples=300)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=8))
def test_a_log_is_cut_into_the_cells_that_the_csv_module_gives(rows):
    text = "\n".join(map(",".join, rows)).rstrip("\x1a\n")
    sheet = read_sheet(write("log.csv", f'"My, log"\nx,"y",z\n{text}'), lambda cells: "x" in cells)
    body = body_of(sheet, (2, ["x", "y", "z"]), [2, 0])
    reader, line, expected = csv.reader(io.StringIO(text), skipinitialspace=True), 3, []
    for written in reader:
        cells = [cell.strip() for cell in (*written, "", "", "")]
        if cells[0] or any(cells[2:]):
            expected.append((line, cells[2], cells[0], any(cells[3:])))
        line = 3 + reader.line_num
    assert list(zip(body.lines, body[2], body[0], body.too_wide, strict=True)) == expected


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
def test_a_written_table_is_read_back_by_the_csv_module(texts, seed):
    random = np.random.default_rng(seed)
    ids, numbers = random.choice(np.array(texts, object), 9), random.choice([0.1, -2.5, np.nan], 9)
    written = b"".join(csv_pieces(pd.DataFrame({"id": ids, "x": numbers}))).decode()
    _, *rows = csv.reader(io.StringIO(written))
    assert [unguarded(row[0]) for row in rows] == list(ids) and not any(row[0][:1] == "=" for row in rows)
    assert np.array_equal([float(row[1] or "nan") for row in rows], numbers, equal_nan=True)


@pytest.mark.parametrize(
    ("first", "then", "clients", "words"),
    [
        ("00417", "417", 10, "00417 and 417 differ only in case or in leading zeros"),
        ("NA", "P9", 10, "the client NA has 1 row"),
        ("a@example.org", "A@example.org", 9, "A@example.org are taken for"),
        ("ab12", "AB12", 10, "ab12 and AB12 differ only in case"),
    ],
)
def test_two_spellings_of_an_id_are_joined_only_where_they_cannot_be_two_clients(first, then, clients, words):
    log = mended_or_refused(
        words, lambda: read(log_file(more=f"{first},2022-01-05,70%\n{then},2023-01-05,20%"))
    )
    assert len(log.clients) == clients and log.clients[8] == first


def test_many_ids_that_lost_their_zeros_are_joined():
    rows = [
        (f"{int(client[1]) + 1:0{1 if when.year == 2022 else 4}}", when, points)
        for client, when, points in ROWS
    ]
    log = read(log_file(rows=rows))
    assert "1 are taken for 0001" in log.description
    assert len(log.clients) == 8 and 100 * log.choice == pytest.approx(POINTS.ravel())


def test_ids_that_differ_in_case_are_no_sign_that_zeros_were_lost():
    ids = ["007", "7", "ab1", "AB1", "ab2", "AB2"]
    with doubted("007 and 7 differ only"):
        log = read(log_file(more="\n".join(f"{one},2022-01-05,50%" for one in ids)))
    assert log.clients[8:] == ids


def test_names_and_machine_ids_raise_no_alarm():
    ids = ["Nan", "Nil", "A", "00Gv7qJ", "00Gv7qj", "007"]
    assert list(answers_in(log_file(more="\n".join(f"{one},2022-01-05,50%" for one in ids))))[8:] == ids


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("NA,2022-01-05,50%\n" * 5, "line 34: the client NA marks a missing id"),
        ("#N/A,2022-01-05,50%\n" * 5, "line 34: the client #N/A marks"),
        ("P0,1970-01-01,50%\n" * 9, "line 34: the date 1970-01-01 .* placeholder"),
        ("P0,30/12/1899,50%", "line 34: the date 30/12/1899 .* placeholder"),
    ],
)
def test_marks_for_an_unknown_client_or_date_are_bad_rows(more, words):
    with pytest.raises(InputError, match=words):
        read(log_file(more=more))
    with pytest.warns(InputWarning, match=words):
        assert 100 * read(log_file(more=more), skip_bad_rows=True).choice == pytest.approx(POINTS.ravel())


def test_a_heap_of_rows_on_any_early_date_is_doubted():
    rows = [(f"P{month}", dt.date(2021, month, 5), 50) for month in range(1, 13)]
    with doubted("line 14, .* in 2005-06, is far from all"):
        read(log_file(rows=rows + [(name, dt.date(2005, 6, 30), 40) for name, _, _ in rows]))


@pytest.mark.parametrize(
    "footer",
    [
        '\n"Risk answers"\nInternal use only',
        "Confidential,,",
        "(32 rows)",
        "Average,,52%",
        "Run on,2023-03-02,",
    ],
)
def test_a_footer_is_no_client_though_a_client_with_no_answer_is(footer):
    log = read(log_file(more=f"P8,,\n{footer}"))
    assert log.clients == [*CLEAN, "P8"] and re.search("Taken as notes: line 3[56]", log.description)


@pytest.mark.parametrize("rows", ['{0},{1:%Y-%m-%d},{2}%,"', '",{1:%Y-%m-%d},{2}%,web'])
def test_ditto_marks_swallow_no_rows_though_a_note_may_run_over_lines(rows):
    heading = "client,date,weight,note"
    with pytest.raises(InputError, match="line 2: a quoted cell holds lines that look like rows"):
        read(log_file(heading, rows))
    assert answers_in(log_file(heading, '{0},{1:%Y-%m-%d},{2}%,"called\nshe, he, and 2, agreed"')) == CLEAN


def test_a_heading_that_comes_again_must_match_even_if_bad_rows_are_skipped():
    text = "client,a,b\nP0,0.1,0.2\n{}\nP1,0.3,0.4\n"
    assert len(read_choices(write("log.csv", text.format("Client,A,B")), ("all",), (), "ab").client) == 2
    with pytest.raises(InputError, match="line 3: the heading comes again with other columns"):
        read_choices(write("log.csv", text.format("client,b,a")), ("all",), (), "ab", skip_bad_rows=True)


def test_unclear_dates_give_her_latest_answer_if_both_readings_agree_and_are_refused_if_not():
    text = "client,date,weight\nann,05/03/2024,0.25\nann,{},0.7\n"
    config = ONE_STATE | {"models": ["robo_advisor"]}
    assert ra.advise(config, write("log.csv", text.format("04/02/2022")))["last_answer"].item() == 0.25
    with pytest.raises(InputError, match="--date-order"):
        ra.advise(config, write("log.csv", text.format("03/05/2024")))
    with pytest.raises(InputError, match=r"line 3: 1 choice.* no date"):
        ra.advise(config, write("log.csv", text.format("")), date_order="dmy")


def test_dates_that_a_spreadsheet_half_swapped_are_doubted():
    days = [dt.datetime(2022, 3, day) for day in (2, 9, 14, 27)]
    days[1] = days[1].replace(month=2)

    def frame(dates):
        return pd.DataFrame({"client": "ann", "date": dates, "weight": [0.1, 0.2, 0.3, 0.4]})

    swapped = [
        day.replace(month=day.day, day=day.month) if day.day < 13 else f"{day:%d/%m/%Y}" for day in days
    ]
    with doubted("day of 12 or less.*14/03/2022"):
        read(frame(swapped))
    assert answers_in(frame([*days[:3], "27/03/2022"])) == {"ann": [20, 10, 30, 40]}


@pytest.mark.parametrize(
    ("heaps", "words"),
    [
        ({50: 150}, "50 looks like the start of a slider.* 156 of 756"),
        ({98: 60, 99: 60}, "9[89] looks like a code"),
        (dict.fromkeys(range(0, 101, 10), 60), None),
        ({0: 900, 100: 200}, None),
    ],
)
def test_only_a_value_that_stands_out_from_its_neighbours_is_doubted(heaps, words):
    points = [point for point in range(101) for _ in range(6 + heaps.get(point, 0))]
    file = log_file("client,weight", "P{0},{1}%", list(enumerate(points)))
    if words is None:
        assert len(answers_in(file)) == len(points)
    else:
        with doubted(words):
            read(file)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-01-05 09:00", periods=3, freq="100ms"),
        pd.period_range("2024-01-05", periods=3, freq="h"),
    ],
)
def test_in_a_frame_the_time_decides_however_close_and_a_column_of_lists_is_left_aside(times):
    frame = pd.DataFrame(
        {"client": "ann", "date": times, "weight": [0.1, 0.2, 0.3], "tags": [[1], [], [2, 3]]}
    )
    assert answers_in(frame[::-1]) == {"ann": [10, 20, 30]}
    with pytest.raises(InputError, match="line 4: the weight 'True'"):
        read(frame.assign(weight=[0.5, 1.0, True]))


def test_a_frames_columns_may_be_labelled_with_numbers():
    waves = pd.DataFrame([[0.2, 0.4]], pd.Index(["ann"], name="client"), [2023, 2022])
    assert answers_in(waves, answer=[2023, 2022]) == {"ann": [40, 20]}
    prices = pd.DataFrame(np.cumprod(1 + np.random.default_rng(0).normal(0, 0.04, (40, 2)), axis=0) * 100)
    prices.index = pd.date_range("2015-01-01", periods=40, freq="MS", name="date")
    prices.to_csv("prices.csv")
    found = [ra.calibrate(one, column=1, states=1, risk_free=0) for one in (prices, "prices.csv")]
    assert found[0].config.market == found[1].config.market
    assert found[0].config.market.states["all"].mean == pytest.approx(prices[1].pct_change().mean(), abs=1e-5)


def test_a_zero_that_was_rounded_from_below_loses_its_sign():
    weights = read(log_file(more="P0,2023-01-05,-0%")).choice
    assert weights.min() == 0
    assert not np.signbit(weights).any()
