"""Small made-up files, in the layouts that publishers use."""

import calendar
import contextlib
import datetime as dt
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roboadvise_cli import InputError
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.hints import Hints
from roboadvise_cli.reading.series import read_series
from tests.helpers import write

ENDS = [
    dt.date(2018 + m // 12, m % 12 + 1, calendar.monthrange(2018 + m // 12, m % 12 + 1)[1])
    for m in range(11, 38)
]
PRICES = np.round(1000 * np.cumprod(1 + np.random.default_rng(3).normal(0.005, 0.04, len(ENDS))), 2)
RETURNS = PRICES[1:] / PRICES[:-1] - 1
FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."
GERMAN = str.maketrans(".,", ",.")


def table(heading, row, newest_first=False):
    rows = [row(day, price) for day, price in zip(ENDS, PRICES, strict=True)]
    return "\n".join([heading, *(rows[::-1] if newest_first else rows)]) + "\n"


def of_returns(heading, row):
    return (
        "\n".join([heading, *(row(day, value) for day, value in zip(ENDS[1:], RETURNS, strict=True))]) + "\n"
    )


def read(content, **hints):
    return read_series(write("market.csv", content), Hints(**hints))


def assert_as_clean(series):
    assert month_text(series.first_month) == "2019-01"
    assert series.returns == pytest.approx(RETURNS, abs=1e-9)


CLEAN = table("Date,Close", lambda d, p: f"{d},{p}")
FACTORS = (
    "Some words, and more words.\n\n"
    + of_returns(",Mkt-RF,SMB,RF", lambda d, r: f"{d:%Y%m}, {100 * r - 0.25:12.8f},  -1.10,   0.25")
    + "\n Annual Factors: January-December \n,Mkt-RF,SMB,RF\n"
    + "  2019,  20.10, -3.00,  2.10\n  2020, 9.0, 1.0, 0.4\n\nCopyright 2021\n"
)
LAYOUTS = {
    "adjusted close": table(
        "Date,Open,Close,Adj Close,Volume", lambda d, p: f"{d:%Y-%m}-01,1,{p + 9},{p},202001"
    ),
    "three headings": table(
        "Price,Close,High\nTicker,^X,^X\nDate,,", lambda d, p: f"{d} 00:00:00-05:00,{p},1"
    ),
    "from R": table('"Index","X.Close","X.Volume","X.Adjusted"', lambda d, p: f"{d},1,2,{p}"),
    "last and close": table("Date;Prev Close;Last;Close", lambda d, p: f"{d};1;2;{p}"),
    "month first": table(
        '\ufeff"Date","Price","Open","Change %"',
        lambda d, p: f'"{d:%m}/01/{d:%Y}","{p:,.2f}","1","0.1%"',
        True,
    ),
    "day first": table("Date,Close", lambda d, p: f"01/{d:%m/%Y},{p}"),
    "dollars": table("Date, Close/Last, Volume", lambda d, p: f"{d:%m/%d/%Y}, ${p}, 43861", True),
    "German": table(
        "Datum;Hoch;Schlusskurs", lambda d, p: f"{d:%d.%m.%y};1,0;{f'{p:,.2f}'.translate(GERMAN)} €"
    ).encode("cp1252"),
    "French": table(
        "Date\tDernier",
        lambda d, p: (
            f"{d.day} {FRENCH.split()[d.month - 1]} {d.year}\t"
            + f"{p:,.2f}".replace(",", "\u202f").replace(".", ",")
        ),
    ).encode("utf-16"),
    "Swiss": table("sep=;\nDATE;CLOSE", lambda d, p: f"{d:%Y%m%d};CHF " + f"{p:,.2f}".replace(",", "'")),
    "notes around": table(
        "My fund\nExported,2024-01-05\n\nDate,Value", lambda d, p: f'"{d:%b %d, %Y}",{p}\n,'
    )
    + "Total,99\nSource: me\n",
    "row numbers": table(",date,level", lambda d, p: f"{ENDS.index(d)},{d:%d-%b-%y},{p}"),
    "serial days": table("Date,Close", lambda d, p: f"{(d - dt.date(1899, 12, 30)).days},{p}"),
    "Unix time": table("time,close", lambda d, p: f"{calendar.timegm(d.timetuple())},{p}"),
    "year and month": table("Year,Month,Index", lambda d, p: f"{d.year},{d.month},{p}"),
    "decimal years": table("Date,P", lambda d, p: f"{d.year + d.month / 100:.6g},{p}"),
    "spaces": table("DATE   VALUE", lambda d, p: f"{d}   {p}"),
    "no heading": table("", lambda d, p: f"{d},{p}"),
    "factors": FACTORS,
    "fractions": of_returns("month,r", lambda d, r: f"{d:%Y-%m},{r}"),
    "percent signs": of_returns("Month;Fund", lambda d, r: f"{d:%b-%y};{100 * r:.8f} %".replace(".", ",")),
    "percent heading": of_returns("Month,Return (%)", lambda d, r: f"{d:%m/%Y},{100 * r}"),
    "log returns": of_returns("Month,Log return", lambda d, r: f"{d:%YM%m},{np.log1p(r)}"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_clean_files_returns(layout):
    assert_as_clean(read(LAYOUTS[layout]))


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp932", table("日付,始値,終値", lambda d, p: f"{d.year}年{d.month}月{d.day}日,1,{p}")),
        ("cp1251", table("Дата;Откр.;Цена", lambda d, p: f"{d:%d.%m.%Y};1;{p}")),
    ],
    ids=["Japanese", "Russian"],
)
def test_another_code_page_needs_its_name(encoding, text):
    with pytest.raises(InputError, match="--encoding"):
        read(text.encode(encoding))
    assert_as_clean(read(text.encode(encoding), encoding=encoding))


def test_it_says_what_it_understood():
    series = read(FACTORS)
    assert series.risk_free == pytest.approx(0.0025)
    assert series.description == (
        "Read market.csv: column Mkt-RF + RF, monthly returns in percent, "
        "26 monthly returns from 2019-01 to 2021-02, 6 rows skipped."
    )


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    sheet.append(["Month", "Fund"])
    for day, value in zip(ENDS[1:], RETURNS, strict=True):
        sheet.append([day, value])
        sheet.cell(sheet.max_row, 2).number_format = "0.00%"
    book.save("market.xlsx")
    assert_as_clean(read_series(Path("market.xlsx"), Hints()))
    book.copy_worksheet(sheet)
    book.save("market.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        read_series(Path("market.xlsx"), Hints())
    assert_as_clean(read_series(Path("market.xlsx"), Hints(sheet="data")))


@pytest.mark.parametrize(("last", "months"), [(dt.date(2020, 5, 28), 4), (dt.date(2020, 5, 27), 3)])
def test_daily_prices_take_each_months_last_quote_and_drop_a_partial_month(last, months):
    days = [dt.date(2020, 1, 10) + dt.timedelta(step) for step in range((last - dt.date(2020, 1, 9)).days)]
    rows = (f"{day},{'.' if day == dt.date(2020, 3, 31) else 1000 + step}" for step, day in enumerate(days))
    closes = np.array([1021, 1050, 1080, 1111, 1139])
    assert read("DATE,X\n" + "\n".join(rows)).returns == pytest.approx(
        (closes[1:] / closes[:-1] - 1)[:months]
    )


def test_daily_returns_are_compounded_over_whole_months():
    days = (dt.date(2021, 1, 20) + dt.timedelta(step) for step in range(80))
    series = read("Date,Return\n" + "\n".join(f"{day},-0.1%" for day in days))
    assert series.returns == pytest.approx([0.999**28 - 1, 0.999**31 - 1])


def test_since_and_until_count_months_of_returns_and_step_around_a_gap():
    series = read(CLEAN.replace("2019-03-31", "2019-02-27"), since="2019-06", until="2019-08")
    assert series.returns == pytest.approx(RETURNS[5:8])


@pytest.mark.parametrize(
    ("content", "flag", "hints"),
    [
        (table("Date,Fund A,Fund B", lambda d, p: f"{d},{p + 5},{p}"), "--column", {"column": "fund b"}),
        (of_returns("Month,r", lambda d, r: f"{d},{10 * r}"), "--units", {"units": "percent"}),
        (of_returns("Month,x", lambda d, r: f"{d},{1 + r}"), "--kind", {"kind": "prices"}),
        ("Date;Close\n2020-01;998\n2020-02;1.002\n2020-03;1.010", "--decimal", {"decimal": "comma"}),
        ("Date,Close\n01/01/2020,5\n02/03/2020,6\n03/02/2020,7", "--date-order", {"date_order": "mdy"}),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(content, flag, hints):
    with pytest.raises(InputError, match=flag):
        read(content)
    assert len(read(content, **hints).returns) >= 2


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("", "line 6: the month 2019-03 is missing"),
        ("2019-03-31,n/a", "line 6: the month 2019-03 is missing"),
        ("2019-03-31,12x", "line 5: '12x'"),
        ("2019-03-31,inf", "line 5: 'inf'"),
        ("2019-03-31,0", "line 5: 0 cannot be a price"),
        ("2019-03-32,1000", "line 5: expected a date"),
        ("2019-02-28,1", "line 5: the same date has another value on line 4"),
        ("2019-03-31,1,000.5", "line 5: 3 cells under 2 headings"),
        ('2019-03-31,"1000', "line 5: a quotation mark"),
    ],
)
def test_a_bad_row_is_named_by_its_line(row, words):
    lines = CLEAN.split("\n")
    with pytest.raises(InputError, match=words):
        read("\n".join([*lines[:4], row, *lines[5:]]))


@settings(max_examples=500)
@given(
    st.sampled_from(list(LAYOUTS.values())),
    st.integers(0, 400),
    st.sampled_from([0, 1, 5, 40, 10**4]),
    st.text('0123456789,;."\n\t-/%e ', max_size=14).map(str.encode) | st.binary(max_size=4),
)
def test_any_text_is_read_or_raises_our_own_error(layout, place, length, inserted):
    content = layout.encode() if isinstance(layout, str) else layout
    with contextlib.suppress(InputError):
        assert np.isfinite(read(content[:place] + inserted + content[place + length :]).returns).all()


def test_a_workbook_that_understates_its_size_is_read_whole():
    book = openpyxl.Workbook()
    for row in (("Date", "Close"), *zip(ENDS, PRICES, strict=True)):
        book.active.append(row)
    book.save("sound.xlsx")
    with zipfile.ZipFile("sound.xlsx") as sound, zipfile.ZipFile("market.xlsx", "w") as short:
        for name in sound.namelist():
            short.writestr(name, sound.read(name).replace(b'ref="A1:B28"', b'ref="A1:B9"'))
        assert b'ref="A1:B9"' in short.read("xl/worksheets/sheet1.xml")
    assert_as_clean(read_series(Path("market.xlsx"), Hints()))


@pytest.mark.parametrize(("last", "months"), [(dt.date(2020, 5, 25), 4), (dt.date(2020, 5, 24), 3)])
def test_a_weekly_file_may_stop_six_days_short_of_the_months_end(last, months):
    rows = (f"{last - dt.timedelta(weeks=step)},{1000 - step}" for step in range(19))
    assert len(read("Date,Close\n" + "\n".join(rows)).returns) == months
