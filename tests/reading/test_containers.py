"""Workbooks and archives that are sound, half-saved or damaged."""

import datetime as dt
import gzip
import io
import struct
import tarfile
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from roboadvise_cli import InputError, advise
from roboadvise_cli.reading.choices import read_choices
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.hints import Hints
from roboadvise_cli.reading.series import read_series
from roboadvise_cli.support import limits
from tests.helpers import ROOT, doubted, write

OLD_WORKBOOK = ROOT / "tests/fixtures/awkward/unworked_formulas.xls"
QUOTES = [(dt.date(2020, month + 1, 28), 100 + 3 * month - 2 * (month % 2)) for month in range(12)]
RETURNS = np.diff([price for _, price in QUOTES]) / [price for _, price in QUOTES[:-1]]
TEXT = "Date,Close\n" + "".join(f"{day},{price}\n" for day, price in QUOTES)


def read(content):
    return read_series(write("market.file", content), Hints())


def workbook(rows, *edits, epoch=None, formats=()):
    """As bytes, with pieces of its XML replaced."""
    book, saved, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    for column, shown in formats:
        for cell in book.active[column]:
            cell.number_format = shown
    book.save(saved)
    with zipfile.ZipFile(saved) as before, zipfile.ZipFile(edited, "w") as after:
        parts = {name: before.read(name) for name in before.namelist()}
        for old, new in edits:
            assert any(old in part for part in parts.values()), old
            parts = {name: part.replace(old, new) for name, part in parts.items()}
        for name, part in parts.items():
            after.writestr(name, part)
    return edited.getvalue()


def zipped(text, method):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        archive.writestr("prices.csv", text)
    return packed.getvalue()


MAIN = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"


@pytest.mark.parametrize(
    "edits",
    [
        [(b"</f><v />", b"</f><v>0</v>")],  # as XlsxWriter saves a formula
        [(b"<f>", b'<x:f xmlns:x="' + MAIN + b'">'), (b"</f>", b"</x:f>")],
    ],
)
def test_a_formula_that_was_never_worked_out_is_refused(edits):
    log = write("log.xlsx", workbook([("client", "state", "weight"), ("a", "low", "=1/2")], *edits))
    with pytest.raises(InputError, match=r"line 2: .*open the workbook"):
        advise({}, log, state="low")


def test_an_xls_with_unworked_formulas_padding_and_a_number_in_a_date_format():
    series = read_series(OLD_WORKBOOK, Hints())
    assert series.returns == pytest.approx(RETURNS[:7]) and "last 4 rows are empty" in series.description


def test_true_is_no_weight():
    with pytest.raises(InputError, match="line 3: the weight 'True'"):
        advise({}, OLD_WORKBOOK, state="low")


@pytest.mark.parametrize("shown", ["General", "yyyy-mm-dd"])
def test_a_workbook_that_counts_days_from_1904(shown):
    rows = [("Date", "Close"), *(((day - dt.date(1904, 1, 1)).days, price) for day, price in QUOTES)]
    series = read(workbook(rows, epoch=CALENDAR_MAC_1904, formats=[("A", shown), ("B", "0.00_%")]))
    assert month_text(series.first_month) == "2020-02" and series.returns == pytest.approx(RETURNS)


def test_a_strict_workbook_is_refused():
    with pytest.raises(InputError, match="no rows"):
        read(workbook(QUOTES, (MAIN, b"http://purl.oclc.org/ooxml/spreadsheetml/main")))


METHODS = [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED]


@pytest.mark.parametrize("method", [*METHODS, "gzip"])
def test_an_archive_is_read_whole_or_refused_whichever_byte_is_lost(method):
    sound = gzip.compress(TEXT.encode(), mtime=0) if method == "gzip" else zipped(TEXT, method)
    assert read(sound).returns == pytest.approx(RETURNS)
    for place in range(10, len(sound), 3):
        with pytest.raises(InputError, match=r"not a readable|one table"):
            read(sound[:place] + sound[place + 1 :])


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA, zipfile.ZIP_BZIP2, "gzip"])
def test_a_large_file_is_refused_whatever_size_it_claims(method, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 10**5)
    large = gzip.compress(b"0" * 10**6) if method == "gzip" else zipped("0" * 10**6, method)
    with pytest.raises(InputError, match="unpacked, it is past the size limit"):
        read(large)
    with pytest.raises(InputError, match=r"past the size limit|not a readable zip|unusual method"):
        read(large.replace(struct.pack("<I", 10**6), struct.pack("<I", 10)))


def zip_of(*names):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, TEXT)
    return packed.getvalue()


def test_a_zip_names_the_member_read_and_only_a_whole_stem_marks_a_licence(caplog):
    with caplog.at_level("INFO"):
        assert read(zip_of("LICENSE.txt", "readme_first.txt", "sample.csv")).returns == pytest.approx(RETURNS)
    assert "sample.csv is read" in caplog.text
    with pytest.raises(InputError, match=r"licensed_clients\.csv, sample\.csv"):
        read(zip_of("licensed_clients.csv", "sample.csv"))


def test_other_archives_are_refused():
    with tarfile.open(write("market.tgz", ""), "w:gz") as archive:
        archive.add(write("market.csv", TEXT))
    deflate64 = zip_of("a.csv").replace(b"\x14\0\0\0\0\0", b"\x14\0\0\0\x09\0")
    for content, words in (
        (Path("market.tgz").read_bytes(), "format is not read"),
        (zip_of(), "format is not read"),
        (deflate64, "unusual method"),
    ):
        with pytest.raises(InputError, match=words):
            read(content)


def test_a_merged_cell_belongs_to_each_row_that_it_spans():
    rows = [["date", "client", "weight"]]
    for day, weight in ((dt.date(2023, 9, 4), 0.2), (dt.date(2022, 3, 7), 0.6)):
        rows += [[day, "ann", weight], [None, "bo", weight + 0.1]]
    merged = b'</sheetData><mergeCells><mergeCell ref="A2:A3"/><mergeCell ref="A4:A5"/></mergeCells>'
    log = read_choices(write("log.xlsx", workbook(rows, (b"</sheetData>", merged))), ("all",), ())
    assert list(map(month_text, log.month)) == ["2023-09", "2023-09", "2022-03", "2022-03"]


def table_of(heading, row):
    return f"{heading}\n" + "".join(row.format(day, price, price + 7) + "\n" for day, price in QUOTES)


def test_a_heading_that_comes_again_must_match_over_the_column_read():
    lines = table_of("Date,Stocks,Bonds", "{},{},{}").splitlines()

    def stacked(again, **hints):
        file = write("market.csv", "\n".join([*lines[:7], again, *lines[7:]]))
        return read_series(file, Hints("Stocks", **hints)).returns

    assert stacked("DATE,stocks,Gold") == pytest.approx(RETURNS)
    assert stacked("Date,Bonds,Stocks", until="2020-06") == pytest.approx(RETURNS[:5])
    spaced = [line.replace(",", " ") for line in ["Stocks,Bonds", *lines[1:7], "Stocks,Bonds", *lines[7:]]]
    assert read_series(write("a.txt", "\n".join(spaced)), Hints("Stocks")).returns == pytest.approx(RETURNS)
    with pytest.raises(InputError, match="line 8: the heading comes again with other columns"):
        stacked("Date,Bonds,Stocks")


def test_a_heading_that_is_just_close_beats_one_that_contains_it_unless_that_is_a_second_assets():
    assert read(table_of("date,close,yday_close", "{},{},{}")).returns == pytest.approx(RETURNS)
    with pytest.raises(InputError, match="several columns"):
        read(table_of("date,Close,Close.1", "{},{},{}"))


@pytest.mark.parametrize("flows", ["Deposits", "net_cash_flow", "Withdrawals"])
def test_money_paid_into_an_account_is_doubted_unless_there_is_none(flows):
    with doubted(f"as in the column {flows}"):
        read_series(write("a.csv", table_of(f"Date,Value,{flows}", "{},{},5")), Hints("Value"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        read_series(write("a.csv", table_of(f"Date,Value,{flows}", "{},{},0")), Hints("Value"))
