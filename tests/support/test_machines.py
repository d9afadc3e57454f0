"""Machines that are unlike the one that the tests run on."""

import errno
import fcntl
import os
import sys
from pathlib import Path

import pytest
from matplotlib import font_manager

from roboadvise_cli import InputError, load_config
from roboadvise_cli.figures import canvas
from roboadvise_cli.support import arrays as caching
from tests.helpers import BASELINE, problem_of, python


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_with_no_locks(cli, monkeypatch, code):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    cli("run", BASELINE, "--no-plot")
    assert Path("results/baseline/summary.csv").exists()


@pytest.mark.parametrize("name", ["C:x", "CON", "nul.txt", "x."])
def test_names_that_windows_would_misread_are_refused_there(monkeypatch, name):
    assert load_config({"name": name}).name == name
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InputError, match="on Windows"):
        load_config({"name": name})


def test_a_font_installed_since_matplotlib_made_its_list_is_found(cli, monkeypatch):
    fonts = font_manager.fontManager.ttflist
    new = [font.fname for font in fonts if font.name == "STIXGeneral"]
    monkeypatch.setattr(
        font_manager.fontManager, "ttflist", [font for font in fonts if font.fname not in new]
    )
    monkeypatch.setattr(canvas, "_WIDER_FONTS", ("STIXGeneral",))
    command = ("run", BASELINE, "--engine", "exact", "--set", "figure.title=\u24b6")
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    assert "no installed font" in cli(*command).err
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: new)
    assert "no installed font" not in cli(*command).err


def test_long_tables_take_little_more_memory_than_their_numbers():
    code = """
import resource, roboadvise_cli as ra
def peak(points):
    config = {"simulation": {"periods": 120_000}, "sweep": {"advisor.C": list(range(points))}}
    ra.run(config, engine="exact", out=".", plot=False)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(-peak(4) + peak(16))
"""
    rows = 12 * 3 * 10_000
    assert int(python(code)) * (1 if sys.platform == "darwin" else 1024) / rows < 300  # bytes a row


def test_a_cache_of_arrays_is_bounded(monkeypatch):
    monkeypatch.setattr(caching, "_MOST_BYTES", 1000)
    made, theta = [], problem_of().choices.theta  # of 496 bytes
    remembered = caching.cached_arrays(lambda key: made.append(key) or theta)
    for key in (1, 2, 1, 3, 2, 1):
        remembered(key)
    assert made == [1, 2, 3, 1]
