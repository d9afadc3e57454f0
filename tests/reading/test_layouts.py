"""Made-up files in awkward layouts: each is read rightly, or refused with the cause."""

import datetime as dt
import gzip
import io
import lzma
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import roboadvise_cli as ra
from roboadvise_cli import InputError, advise
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.headings import WordClass, is_total, meaning
from roboadvise_cli.reading.hints import Hints
from roboadvise_cli.reading.series import read_series, read_several
from tests.helpers import ROOT, doubted, mended_or_refused, write

AWKWARD = ROOT / "tests/fixtures/awkward"
PRICES, FACTORS, RETURNS = (
    (36, -0.010774910453, 0.033316063088),
    (36, 0.008477777778, 0.036370373431),
    (36, 0.0064, 0.03644577185),
)
ENDS = pd.date_range("2015-12-31", periods=49, freq="ME")
DRAWS = np.random.default_rng(5).normal(0.006, 0.04, 48)


def quietly(path, **hints):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return read_series(path, Hints(**hints))


def column_of(heading, values, **more):
    pd.DataFrame({"Date": ENDS[-len(values) :], heading: values, **more}).to_csv("m.csv", index=False)
    return "m.csv"


@pytest.mark.parametrize(
    ("name", "hints", "expected"),
    [
        ("r_write_table_tabs.tsv", {"column": "AGG"}, (36, 0.006340198677, 0.034841315353)),
        ("paired_date_columns.csv", {"column": "BBB"}, (23, 0.0122981119, 0.03589513538)),
        ("french_low_rates.csv", {"column": "RF"}, (36, 0.000472222222, 0.000231283513)),
        ("positive_returns_as_prices.csv", {"kind": "returns"}, (36, 0.003003611111, 0.000704820758)),
        ("crsp_negative_prc.csv", {}, (36, -0.004709486786, 0.044064883317)),
        ("cumulative_return.csv", {"kind": "cumulative"}, (36, -0.007324988719, 0.022752018754)),
        ("logret.csv", {}, (36, 0.007070260633, 0.036685013729)),
        ("utc_daily.csv", {}, (2, -0.032768034482, 0.006034291598)),
        ("long_table.csv", {"column": "BBB"}, (24, 0.012110807221, 0.028626380745)),
        ("mktrf_wrds.csv", {"column": "mktrf"}, FACTORS),
        ("french_layout.csv", {"column": "Mkt-RF"}, FACTORS),
        *((name, {}, FACTORS) for name in ("mktrf_wrds.csv", "french_spaces.txt", "one_csv.zip")),
        *(
            (name, {}, RETURNS)
            for name in ("crsp_letter_codes.csv", "year_by_month_grid.csv", "return_and_rf.csv")
        ),
        *(
            (name, {}, PRICES)
            for name in ("prices_with_rf.csv", "month_day_comma_semicolon.csv", "old_workbook.xls")
        ),
        *(
            (name, {}, PRICES)
            for name in (
                "formula_cells.csv",
                "utc_monthly_london.csv",
                "zoo_yearmon.txt",
                "bloomberg_px_last.csv",
            )
        ),
    ],
)
def test_it_is_read_with_no_warning(name, hints, expected):
    returns = quietly(AWKWARD / name, **hints).returns
    assert (len(returns), returns.mean(), returns.std(ddof=1)) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("positive_returns_as_prices.csv", "--kind"),
        ("ticker_NAV.csv", "SPY, CAT, NAV.*--column"),
        ("long_table.csv", "AAA, BBB.*--column"),
        ("cumulative_return.csv", "is cumulative"),
        ("xml_workbook.xls", "format is not read"),
        ("prices.parquet", "parquet.*CSV"),
        ("quarterly.csv", "quarterly, and monthly or finer"),
        ("annual.csv", "yearly, and monthly or finer"),
        ("negative_adj.csv", "--since"),
    ],
)
def test_it_is_refused_with_the_cause(name, words):
    with pytest.raises(InputError, match=words):
        quietly(AWKWARD / name)


@pytest.mark.parametrize(
    ("name", "column", "words", "months"),
    [
        ("ticker_RF.csv", "SPY", "RF is not a safe rate", 36),
        ("monthly_partial_last.csv", None, "a partial last month dropped", 35),
        ("split_2_for_1.csv", None, "2020-08.*split", 36),
        ("stale_tail.csv", None, "never changes after 2020-08, for 16 months", 36),
    ],
)
def test_it_is_mended_or_refused(name, column, words, months):
    series = mended_or_refused(words, lambda: read_series(AWKWARD / name, Hints(column)))
    assert len(series.returns) == months and series.risk_free is None


@pytest.mark.parametrize(
    "name", ["prices_with_rf.csv", "return_and_rf.csv", "mktrf_wrds.csv", "french_spaces.txt"]
)
def test_the_safe_rate_is_found_in_its_own_units(name):
    assert quietly(AWKWARD / name).risk_free.mean() == pytest.approx(0.002077777778, abs=1e-11)


def test_a_column_goes_by_the_dates_beside_it():
    series = quietly(AWKWARD / "paired_date_columns.csv", column="BBB", since="2020-01")
    assert (month_text(series.last_month), series.returns[0]) == ("2021-05", pytest.approx(35.13 / 34.52 - 1))


def random_file(seed):
    """Three assets in a random layout. Gives the file, and their returns."""
    random, names = np.random.default_rng(seed), ["AAA", "BBB", "CCC"]

    def either(*options):
        return options[random.integers(len(options))]

    returns = random.normal(0.005, 0.04, (48, 3))
    layout, separator = (
        either("wide", "short heading", "long", "side by side"),
        either(",", ";", "\t", "|", " "),
    )
    spell = either("%Y-%m-%d", "%d.%m.%Y", "%b %Y", "%Y%m%d", "%b %d, %Y" if separator != "," else "%m/%d/%Y")
    values = either(100 * np.cumprod(np.r_[np.ones((1, 3)), 1 + returns], axis=0), returns, 100 * returns)
    mark = either(".", ",") if separator in ";\t" else "."
    dates = ENDS[-len(values) :].strftime(spell)
    texts = [[f"{value:.12f}".replace(".", mark) for value in row] for row in values]
    rows = [[date, *row] for date, row in zip(dates, texts, strict=True)][:: either(1, -1)]
    if layout == "long" and separator != " ":
        body = [[name, row[0], row[place]] for place, name in enumerate(names, 1) for row in rows]
        table = [
            [either("ticker", "Kürzel"), "date", "x"],
            *either(body, sorted(body, key=lambda row: row[1])),
        ]
    elif layout == "side by side" and separator != " ":
        turned = [rows, rows[::-1], rows]
        table = [["Date", "AAA", "Date", "BBB", "Date", "CCC"]]
        table += [
            [text for place in range(3) for text in (turned[place][row][0], turned[place][row][place + 1])]
            for row in range(len(rows))
        ]
    else:
        table = [["Date"] * (layout != "short heading") + names, *rows]
    text = either("", "My export\n\n") + "\n".join(map(separator.join, table))
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("folder/data.csv", text)
        archive.writestr("README.txt", "About these data")
    return write("market.file", either(text, text, packed.getvalue())), returns


@pytest.mark.parametrize("seed", range(150))
def test_any_layout_gives_each_assets_own_returns(seed):
    file, returns = random_file(seed)
    found = read_several(file, Hints(), ["AAA", "bbb", "CCC"])
    assert [month_text(series.first_month) for series in found] == ["2016-01"] * 3
    assert np.transpose([series.returns for series in found]) == pytest.approx(returns, abs=1e-10)


@pytest.mark.parametrize(
    ("heading", "sense"),
    [
        *(
            (name, WordClass.MARKET | WordClass.EXCESS | WordClass.RETURN)
            for name in ("MktRF", "mktrf", "Mkt-RF", "MKT_RF", "Rm-Rf")
        ),
        *(
            (name, WordClass.LOG | WordClass.RETURN)
            for name in ("logret", "LogReturns", "ln_ret", "LOGRETURN")
        ),
        *(
            (name, WordClass.CLOSE | WordClass.PRICE)
            for name in ("Closingprice", "closePrice", "Schlusskurs")
        ),
        ("PX_LAST", WordClass.PRICE | WordClass.LAST),
        ("Risk-free rate", WordClass.SAFE),
        ("SPY - RF", WordClass.EXCESS | WordClass.RETURN),
        *((name, WordClass.NONE) for name in ("World ex USA", "LOGI", "Internet", "Retail")),
    ],
)
def test_a_heading_means_the_same_however_it_is_joined(heading, sense):
    assert meaning(heading).sense == sense


def test_totals_are_told_by_their_first_word():
    assert [is_total(text) for text in ("Grand Total", "Summe:", "mean", "Totally", "")] == [True] * 3 + [
        False
    ] * 2


@pytest.mark.parametrize(
    ("heading", "values", "words"),
    [
        ("Return", np.cumprod(1 + DRAWS) - 1.1, "cumulative"),
        ("Fund", [f"{100 * value:.2f}%" for value in np.cumprod(1 + DRAWS) - 1], "cumulative"),
        ("Close", 1 + DRAWS, "--kind"),
        ("Close", DRAWS, "--kind"),
        ("Return", np.r_[0, 0.1 + DRAWS / 4], "--units"),
        ("Bill", 0.3 * np.exp(np.cumsum(4 * DRAWS) / 9 + 3 * DRAWS), "--kind"),
        ("log price", 4 + np.cumsum(DRAWS), "logarithms"),
    ],
)
def test_whatever_the_heading_says_an_unbelievable_series_stops_it(heading, values, words):
    with pytest.raises(InputError, match=words):
        quietly(column_of(heading, values))


def test_units_are_judged_with_the_other_columns_in_view():
    calm = quietly(column_of("Bonds", 5 * DRAWS, Stocks=100 * DRAWS), column="Bonds")
    assert calm.returns == pytest.approx(DRAWS / 20)


def test_a_yearly_rate_is_no_safe_rate_and_an_excess_return_gets_the_usual_one():
    with pytest.raises(InputError, match=r"RF is not a safe rate.*--risk-free"):
        ra.calibrate(column_of("Return", DRAWS, RF=0.045), 1)
    assert ra.calibrate("m.csv", 1, risk_free="0.3%").facts["market"]["risk_free"] == 0.003
    assert read_series(column_of("excess_ret", DRAWS), Hints(), 0.002).returns == pytest.approx(DRAWS + 0.002)


def test_two_assets_prices_are_not_ranked_against_each_other():
    file = column_of("AAA Adj Close", 100 * np.cumprod(1 + DRAWS), **{"BBB Close": 9 * np.cumprod(1 - DRAWS)})
    with pytest.raises(InputError, match="--column"):
        quietly(file)
    assert quietly(file, column="BBB").returns == pytest.approx(-DRAWS[1:])


@pytest.mark.parametrize(
    "zone", ["Asia/Tokyo", "Asia/Kolkata", "Europe/Paris", "Europe/London", "America/New_York"]
)
@pytest.mark.parametrize(("step", "hours"), [("B", 0), ("MS", 0), ("B", 16)])
def test_times_in_utc_give_the_local_months(zone, step, hours):
    days = pd.date_range("2019-01-01", "2020-12-31", freq=step) + pd.Timedelta(hours=hours)
    prices = pd.Series(
        100 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.01, len(days)))), days, name="Close"
    )
    prices.tz_localize(zone).tz_convert("UTC").to_csv("utc.csv")
    expected = prices.resample("ME").last().pct_change()[1:]
    for source in ("utc.csv", prices.tz_localize(zone).tz_convert("UTC")):
        assert quietly(source).returns == pytest.approx(expected.to_numpy())


def test_headings_with_spaces_in_a_text_layout():
    rows = "".join(
        f"{day:%Y%m}  {100 * value:7.4f}  {-100 * value:7.4f}\n"
        for day, value in zip(ENDS[1:], DRAWS, strict=True)
    )
    assert quietly(
        write("f.txt", "          Lo 30    Hi 30\n" + rows), column="Hi 30"
    ).returns == pytest.approx(-DRAWS, abs=1e-6)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(b"x" * 99, mtime=0)[:-9], "not a readable zip, gzip"),
        (lzma.compress(b"date,price"), "format is not read|not text"),
        (b"%PDF-1.4", "format is not read"),
        (b'{"a": 1}', "format is not read"),
        (b"<html><table>", "format is not read"),
        (b"PK\x03\x04x", "not a readable zip"),
        (b"Q,r\n2020Q1,1\n2020Q2,2\n2020Q3,1", "quarterly"),
    ],
)
def test_other_formats_are_refused(content, words):
    with pytest.raises(InputError, match=words):
        quietly(write("market.csv", content))


def test_a_zip_must_hold_one_table():
    with zipfile.ZipFile("two.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, "0")
    with pytest.raises(InputError, match=r"has a\.csv, b\.csv"):
        quietly("two.zip")


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


QUOTES = [("Date", "Close"), *zip(ENDS[1:].date, 100 * np.cumprod(1 + DRAWS), strict=True)]


@pytest.mark.parametrize("last", [(dt.date(2020, 1, 31), "=B49*1.01"), ("=EOMONTH(A49,1)", "=B49*1.01")])
def test_formulas_with_no_saved_values_are_not_dropped(last):
    book_of(*QUOTES, last).save("m.xlsx")
    with pytest.raises(InputError, match=r"line 50: .*open the workbook.*save it"):
        quietly("m.xlsx")
    book_of(("client", "state", "weight"), ("a", "low", 0.5), ("=A2", "=B2", "=C2")).save("log.xlsx")
    with pytest.raises(InputError, match=r"line 3: .*open the workbook"):
        advise({}, "log.xlsx", state="low")


def test_what_a_workbook_has_besides_the_table_does_not_matter():
    book = book_of(*((*row, "=B2") for row in QUOTES), ("Total", "=SUM(B2:B49)"))
    book.active["C1"] = "Ratio"
    book.copy_worksheet(book.active).sheet_state = "veryHidden"
    book.save("sound.xlsx")
    validation = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    with zipfile.ZipFile("sound.xlsx") as sound, zipfile.ZipFile("m.xlsx", "w") as changed:
        for name in sound.namelist():
            changed.writestr(name, sound.read(name).replace(b"</worksheet>", validation))
    assert quietly("m.xlsx").returns == pytest.approx(DRAWS[1:])


def test_dates_with_no_values_beside_them_are_passed_over():
    assert quietly(column_of("Return", DRAWS, End=ENDS[:-1], Empty="")).returns == pytest.approx(DRAWS)


LEVELS = 100 * np.cumprod(np.r_[1, 1 + DRAWS])


def test_a_sparse_column_is_found():
    days = pd.bdate_range("2016-01-01", "2023-12-31")
    index = pd.Series(100 * np.exp(np.random.default_rng(0).normal(0, 0.01, len(days)).cumsum()), days)
    trust = (1e4 / index)[days.day_of_week == 4]
    pd.DataFrame({"Index": index, "Trust": trust}).to_csv("m.csv", index_label="Date")
    with pytest.raises(InputError, match=r"Index, Trust.*--column"):
        quietly("m.csv")
    expected = trust.resample("ME").last().pct_change()[1:].to_numpy()
    assert quietly("m.csv", column="Trust").returns == pytest.approx(expected)


def test_dates_across_the_top():
    pd.DataFrame({"Stocks": LEVELS, "Bonds": LEVELS[::-1]}, ENDS.date).T.to_csv("m.csv")
    assert quietly("m.csv", column="Stocks").returns == pytest.approx(DRAWS)


def test_seconds_since_1582():
    seconds = [(day - dt.date(1582, 10, 14)).days * 86400 for day in ENDS.date]
    series = quietly(pd.DataFrame({"date": seconds, "close": LEVELS}))
    assert month_text(series.first_month) == "2016-01" and series.returns == pytest.approx(DRAWS)


@pytest.mark.parametrize(("heading", "scale"), [("TIME", 400), ("Fund", 1), ("DAY", 1)])
def test_a_column_of_prices_may_have_any_name(heading, scale):
    prices = (scale * LEVELS).round(4 * (scale == 1))
    assert quietly(column_of(heading, prices), column=heading).returns == pytest.approx(DRAWS, abs=1e-4)


def test_a_short_heading_that_starts_with_a_ticker_like_a_date_word_is_refused():
    rows = "".join(f"{day}\t{price}\t{2 * price}\n" for day, price in zip(ENDS.date, LEVELS, strict=True))
    with pytest.raises(InputError, match="headings are one cell short"):
        quietly(write("m.tsv", "DAY\tSPY\n" + rows), column="SPY")


@pytest.mark.parametrize(
    ("heading", "values", "words"),
    [("3M yield", 4 + np.cumsum(DRAWS), "yields"), ("Bill", 0.002 + np.cumsum(DRAWS) / 1e3, "--kind")],
)
def test_rates_are_not_taken_for_prices(heading, values, words):
    with pytest.raises(InputError, match=words):
        quietly(column_of(heading, values))


def test_a_title_or_a_sheet_that_speaks_of_excess_returns_is_doubted():
    book = book_of(("Date", "Return"), *zip(ENDS[1:].date, DRAWS, strict=True))
    book.active.title = "Excess returns"
    book.save("m.xlsx")
    titled = write("t.csv", "Returns in excess of bills\n\n" + Path(column_of("Return", DRAWS)).read_text())
    for file in ("m.xlsx", titled):
        with doubted("speaks of excess returns"):
            read_series(file, Hints())


def test_a_safe_rate_headed_yearly_is_divided_by_twelve():
    series = read_series(column_of("Return", DRAWS, **{"RF (annual %)": 1.2}), Hints())
    assert "yearly rate" in series.description and series.risk_free == pytest.approx(0.001)
