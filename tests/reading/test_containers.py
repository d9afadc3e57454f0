"""Workbooks and archives that are sound, half-saved or damaged."""

import datetime as dt
import gzip
import io
import struct
import zipfile

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from roboadvise_cli import InputError, InputWarning, advise
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.hints import Hints
from roboadvise_cli.reading.series import read_series
from roboadvise_cli.support import limits
from tests.helpers import ROOT, write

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
    with pytest.warns(InputWarning, match="the last 4 rows of Close are empty"):
        assert read_series(OLD_WORKBOOK, Hints()).returns == pytest.approx(RETURNS[:7])


def test_true_is_no_weight():
    with pytest.raises(InputError, match="line 3: the weight 'True'"):
        advise({}, OLD_WORKBOOK, state="low")


@pytest.mark.parametrize("shown", ["General", "yyyy-mm-dd"])
def test_a_workbook_that_counts_days_from_1904(shown):
    rows = [("Date", "Close"), *(((day - dt.date(1904, 1, 1)).days, price) for day, price in QUOTES)]
    series = read(workbook(rows, epoch=CALENDAR_MAC_1904, formats=[("A", shown), ("B", "0.00_%")]))
    assert month_text(series.first_month) == "2020-02" and series.returns == pytest.approx(RETURNS)


def test_a_strict_workbook_is_named():
    with pytest.raises(InputError, match="Strict Open XML"):
        read(workbook(QUOTES, (MAIN, b"http://purl.oclc.org/ooxml/spreadsheetml/main")))


METHODS = [zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA, zipfile.ZIP_BZIP2]


@pytest.mark.parametrize("method", [*METHODS, "gzip"])
def test_an_archive_is_read_whole_or_refused_whichever_byte_is_lost(method):
    sound = gzip.compress(TEXT.encode(), mtime=0) if method == "gzip" else zipped(TEXT, method)
    assert read(sound).returns == pytest.approx(RETURNS)
    for place in range(10, len(sound), 3):
        with pytest.raises(InputError, match=r"not a readable|one table"):
            read(sound[:place] + sound[place + 1 :])


@pytest.mark.parametrize("method", [*METHODS, "gzip"])
def test_its_size_is_counted_whatever_it_claims(method, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 10**5)
    large = gzip.compress(b"0" * 10**6) if method == "gzip" else zipped("0" * 10**6, method)
    with pytest.raises(InputError, match="unpacked, it is past the size limit"):
        read(large.replace(struct.pack("<I", 10**6), struct.pack("<I", 10)))
