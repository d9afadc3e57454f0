"""Every command writes its files in one way: together or not at all, with nothing lost or leaked."""

import os
import shutil
import signal
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from filelock import FileLock, Timeout

from roboadvise_cli.support.files import locked
from roboadvise_cli.support.publishing import publish
from tests.helpers import ROOT, contents, finish, start, wait_until, write

MONEY = ("calls.yaml", "log.csv", "--accounts", "accounts.csv", "--cost")
UNCERTAIN = (
    "models: [periodic]\ninvestor: {shared: true, "
    "change: 0.3%}\nuncertain: {investor.kappa: {uniform: [0.02%, 0.1%]}}"
)


@pytest.fixture(autouse=True)
def firms_files(in_empty_folder):
    for name in ("calls.yaml", "log.csv", "accounts.csv"):
        shutil.copy(ROOT / "tests/fixtures/doubtful" / name, ".")


def test_a_record_of_other_settings_is_kept_with_the_figure_that_it_makes_stale(cli):
    study = ("sensitivity", write("c.yaml", UNCERTAIN), "--draws", 64)
    cli(*study)
    first = contents("results")
    cli(*study, "--no-plot")
    assert not Path("results/previous").exists() and "c_sensitivity.png" in contents("results")
    first |= contents("results")
    cli(*study, "--no-plot", "--set", "investor.change=2%")
    assert contents("results/previous/1") == first and list(contents("results")) == ["c_sensitivity.json"]


def test_an_edited_report_is_kept(cli):
    cli("run", write("c.yaml", "{}"), "--engine", "exact", "--no-plot")
    report = ("report", "results", "--format", "latex", "--out", "t.tex")
    cli(*report)
    edited = write("t.tex", Path("t.tex").read_text() + "% my edit").read_text()
    cli(*report)
    assert Path("previous/1/t.tex").read_text() == edited


def test_permissions_stay_on_both_files(cli):
    cli("advise", *MONEY, 30, "--out", "list.csv")
    Path("list.csv").chmod(0o600)
    cli("advise", *MONEY, 900, "--out", "list.csv")
    assert [stat.S_IMODE(Path(name).stat().st_mode) for name in ("list.csv", "previous/1/list.csv")] == [
        0o600
    ] * 2


def test_writers_at_once_each_keep_a_whole_result():
    def save(number):
        publish({Path("r", name): [b"%d" % number] * 1000 for name in ("a.csv", "b.csv")})

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(save, range(12)))
    sets = [contents(folder) for folder in (Path("r"), *Path("r/previous").iterdir())]
    assert all(list(map(len, (files, set(files.values())))) == [2, 1] for files in sets)
    assert len({files["a.csv"] for files in sets}) == 12


def test_a_writer_that_comes_just_as_another_leaves_keeps_a_third_out(monkeypatch):
    path = Path("r.lock")
    second = FileLock(path, thread_local=False)
    unlink = os.unlink

    def unlink_and_let_the_second_in(name, **options):
        unlink(name, **options)
        with ThreadPoolExecutor(1) as other:
            other.submit(second.acquire, timeout=0).result()

    with monkeypatch.context() as patch, locked(path, "Busy"):
        patch.setattr(os, "unlink", unlink_and_let_the_second_in)
    assert second.is_locked
    with pytest.raises(Timeout):
        FileLock(path).acquire(timeout=0)
    second.release()


def test_a_write_that_fails_leaves_the_old_result_whole():
    def disk_fills():
        yield b"new"
        raise OSError(28, "No space left on device")

    publish({Path("r/v.csv"): [b"old"], Path("r/v.json"): [b"old"]})
    with pytest.raises(OSError):
        publish({Path("r/v.csv"): [b"new"], Path("r/v.json"): disk_fills()})
    assert {path.name: path.read_bytes() for path in Path("r").iterdir()} == {
        "v.csv": b"old",
        "v.json": b"old",
    }


def test_a_link_is_written_through():
    Path("list.csv").symlink_to(write("elsewhere/list.csv", "old"))
    publish({Path("list.csv"): [b"new"]})
    assert Path("list.csv").is_symlink() and Path("elsewhere/list.csv").read_text() == "new"
    assert Path("previous/1/list.csv").read_text() == "old"


def test_a_record_and_its_page_hold_no_absolute_path_and_no_id(cli):
    here = Path.cwd()
    files = here / "calls.yaml", here / "log.csv", f"--accounts={here}/accounts.csv"
    cli(
        "forecast",
        *files,
        "--cost",
        30,
        "--months",
        2,
        "--where",
        "client!=003,004",
        "--out",
        here / "shared",
    )
    cli("report", "shared", "--out", "page.html")
    for text in (Path(name).read_text() for name in ("shared/calls_forecast.json", "page.html")):
        assert "accounts.csv" in text and str(here) not in text and "003,004" not in text


STUCK = """
import pathlib, numba
from roboadvise_cli.cli import main
@numba.njit("f8(f8)", nogil=True)
def for_ever(x):
    while x >= 0:
        x = x * x % 1
    return x
main.execute = lambda arguments: pathlib.Path("begun").touch() or for_ever(0.5)
main.main()
"""


def test_ctrl_c_ends_a_command_that_is_deep_in_compiled_code():
    process = start(program=[sys.executable, "-c", STUCK])
    wait_until(Path("begun").exists, process)
    process.send_signal(signal.SIGINT)
    assert "Interrupted" in finish(process, 130)
