import json
import logging
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib

import roboadvise_cli as ra
from tests.helpers import BASELINE, python


def hosts_state():
    level = logging.getLogger("matplotlib.font_manager").level
    settings = {key: value for key, value in dict.items(matplotlib.rcParams) if key != "backend"}
    return settings, sys.getswitchinterval(), warnings.filters[:], warnings._showwarnmsg_impl, level


def test_runs_from_several_threads_leave_the_host_as_it_was():
    def work(number):
        ra.run({"name": f"n{number}", "simulation": {"trials": 50_000 * number + 1}}, out="out")

    work(0)  # libraries add filters of their own as they are imported
    before = hosts_state()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, range(6)))
    assert hosts_state() == before
    assert len(list(Path("out").glob("*/*.png"))) == 6


def test_the_manifest_records_our_command_and_never_the_hosts(cli, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["mine.py", "--token=abc"])
    ra.run({"name": "mine"}, engine="exact", out="results", plot=False)
    assert "abc" not in Path("results/mine/manifest.json").read_text()
    cli("run", BASELINE, "--no-plot")
    assert json.loads(Path("results/baseline/manifest.json").read_text())["command"].endswith("--no-plot")


def test_a_notebooks_backend_need_not_be_installed():
    backend = "module://matplotlib_inline.backend_inline"
    code = (
        "import importlib.metadata, os; importlib.metadata.entry_points = lambda **which: []\n"
        "import roboadvise_cli as ra; ra.run({}, engine='exact', out='.'); print(os.environ['MPLBACKEND'])"
    )
    assert python(code, MPLBACKEND=backend).strip() == backend and Path("baseline/baseline.png").exists()
