import csv
import json
import re
from pathlib import Path

import pytest

from roboadvise_cli.results.stored import read_stored
from roboadvise_cli.runs.tables import Tables
from tests.helpers import BASELINE, contents, rows_in, write

FOLDER = Path("results/baseline")
NAMES = ["NA", "None", "007", "=1+1", "'@x", 'a, "b"; c']


@pytest.fixture
def saved(cli):
    cli("run", BASELINE, "--set", "sweep.investor.mistakes.r=[0.5, 3]", "--set", "simulation.periods=30")
    return contents(FOLDER)


def test_plot_draws_the_same_figure_from_the_tables_alone(cli, saved):
    for name in ("baseline.png", "config.yaml", "manifest.json"):
        (FOLDER / name).unlink()
    cli("plot")
    assert (FOLDER / "baseline.png").read_bytes() == saved["baseline.png"]


@pytest.mark.parametrize(
    ("separator", "mark", "encoding"), [(";", ",", "cp1252"), ("\t", ".", "utf-16"), (",", ",", "utf-8-sig")]
)
def test_tables_saved_again_by_a_spreadsheet_give_the_same_figure(cli, saved, separator, mark, encoding):
    for name in ("yearly.csv", "summary.csv"):
        rows = list(csv.reader(saved[name].decode().splitlines()))
        rows[1:] = sorted(rows[1:], key=lambda row: -int(row[2]) if name == "yearly.csv" else 0)
        with (FOLDER / name).open("w", encoding=encoding, newline="") as file:
            for row in [*rows, []]:
                cells = [
                    re.sub(r"(?<=\d)\.", mark, text).replace("e-", "E-").replace("true", "TRUE")
                    for text in row
                ]
                csv.writer(file, delimiter=separator).writerow([*cells, ""])
    cli("plot", FOLDER)
    assert (FOLDER / "baseline.png").read_bytes() == saved["baseline.png"]


def test_names_come_back_as_the_text_they_were_and_none_is_a_formula(cli):
    cli(
        "run",
        write("names.yaml", json.dumps({"sweep": {"points": [{"label": name} for name in NAMES]}})),
        "--no-plot",
    )
    assert Tables(**read_stored(Path("results/names")).tables).points == [(name,) for name in NAMES]
    assert not any(row["label"][0] in "=@" for row in rows_in(Path("results/names/summary.csv").read_text()))


def test_a_damaged_table_is_named_with_its_line(cli, saved):
    write(FOLDER / "yearly.csv", saved["yearly.csv"].replace(b"omniscient,2,", b"omniscient,2,x", 1))
    assert "yearly.csv, line 3" in cli("plot", status=2).err


@pytest.mark.parametrize("command", [("plot",), ("report",), ("run", BASELINE)])
def test_a_newer_format_gets_a_clear_message(cli, command):
    write(FOLDER / "manifest.json", '{"format_version": 2}')
    assert "from a newer roboadvise" in cli(*command, status=2).err


def test_nothing_to_plot(cli):
    assert "no such folder" in cli("plot", status=2).err
    assert "no results here" in cli("plot", ".", status=2).err
