import itertools
import json
import multiprocessing
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client

from roboadvise_cli.runs.cluster import connect
from roboadvise_cli.support.errors import RunError
from tests.helpers import BASELINE, ROOT, contents, finish, start, start_pausing, wait_until, write

RUN = ("run", BASELINE, "--no-plot")
CHECKPOINT = Path("results/.roboadvise/baseline.checkpoint")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask():
    """Starts a part of Dask as a process, and ends each one afterwards."""
    started = []

    def launch(part, *arguments, **environment):
        command = [sys.executable, "-m", f"distributed.cli.dask_{part}", *arguments, *LOOPBACK]
        started.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, env=os.environ | environment))
        return started[-1]

    yield launch
    for process in started:
        process.kill()
        process.wait()


def start_cluster(dask, count, **environment):
    notice = Path("scheduler.json")
    scheduler = dask("scheduler", "--port", "0", "--scheduler-file", str(notice))
    wait_until(lambda: notice.exists() and notice.read_text().rstrip().endswith("}"), scheduler)
    address = json.loads(notice.read_text())["address"]
    workers = [dask("worker", address, "--no-nanny", "--nthreads", "1", **environment) for _ in range(count)]
    with Client(address, set_as_default=False) as client:
        wait_until(lambda: len(client.nthreads()) == count, scheduler)
    return address, [*workers, scheduler]


@pytest.mark.slow
def test_a_local_cluster_gives_the_same_bytes(cli):
    models = "models=[robo_advisor, adaptive, optimal]"
    changing = "{investor.change: 2%, investor.shared: true, models: [robo_advisor, adaptive, periodic]}"
    arguments = (
        *RUN,
        "--set",
        models,
        "--set",
        f"sweep=[{{advisor.C: 2}}, {changing}]",
        "--set",
        "simulation.trials=4e4",
    )
    cli(*arguments, "--out", "local")  # first, so that the workers find compiled code
    assert "Traceback" not in finish(start(*arguments, "--workers", "2"))
    assert contents("results/baseline", "*.csv") == contents("local/baseline", "*.csv")


@pytest.mark.slow
def test_a_worker_killed_midway_changes_nothing(cli, dask):
    address, workers = start_cluster(dask, 2)
    arguments = (*RUN, "--set", "simulation.trials=6e6")  # more than is handed out at once
    process = start_pausing(*arguments, "--scheduler", address)
    wait_until(CHECKPOINT.exists, process)
    workers[0].kill()
    write("go on", "")
    finish(process)
    cli(*arguments, "--out", "local")
    assert contents("results/baseline", "*.csv") == contents("local/baseline", "*.csv")


def test_workers_with_another_version_are_refused(dask):
    copy = shutil.copytree(
        ROOT / "roboadvise_cli", "other/roboadvise_cli", ignore=shutil.ignore_patterns("__pycache__")
    )
    with Path(copy, "__init__.py").open("a") as file:
        file.write('__version__ = "0.0.1"\n')
    address, _ = start_cluster(dask, 1, PYTHONPATH=str(Path("other").resolve()))
    assert "another version of roboadvise (0.0.1" in finish(start(*RUN, "--scheduler", address), status=2)


@pytest.mark.slow
def test_an_unreachable_scheduler(cli):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        assert (
            f"cannot reach a Dask scheduler at {address}" in cli(*RUN, "--scheduler", address, status=2).err
        )
    assert not Path("results/baseline").exists()


def test_without_dask_the_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in cli(*RUN, "--workers", "1", status=2).err


@pytest.mark.slow
def test_a_lost_scheduler_is_an_error_and_the_work_is_kept(dask):
    address, (_, scheduler) = start_cluster(dask, 1)
    process = start(*RUN, "--set", "simulation.trials=1e10", "--scheduler", address)
    wait_until(CHECKPOINT.exists, process)
    scheduler.kill()
    errors = finish(process, status=1)
    assert "connection to the scheduler was lost" in errors and "Traceback" not in errors
    assert CHECKPOINT.exists()


@pytest.mark.slow
def test_with_no_workers_it_says_so_and_waits(dask):
    address, _ = start_cluster(dask, 0)
    process = start(*RUN, "--scheduler", address)
    assert any("Waiting for workers" in line for line in itertools.islice(process.stderr, 3))
    dask("worker", address, "--no-nanny", "--nthreads", "1")
    finish(process)
    assert Path("results/baseline/summary.csv").exists()


@pytest.mark.slow
def test_workers_run_the_callers_advisor_and_not_their_own_copy(cli, dask):
    write("theirs/mine.py", "def decide(s, p, a, m): return 8.0")
    write("mine.py", "LEVEL = 5.0\ndef decide(s, p, a, m): return -1 if p < 3 else LEVEL")
    address, _ = start_cluster(
        dask, 1, PYTHONPATH=f"{Path('theirs').resolve()}{os.pathsep}{ROOT}", PYTHONSAFEPATH="1"
    )
    arguments = (
        *RUN,
        "--set",
        "models=[mine:decide, robo_advisor]",
        "--set",
        "simulation={precision: 0.05%, trials: 1e6, by_investor: true}",
    )
    cli(*arguments, "--scheduler", address)
    cli(*arguments, "--out", "local")
    assert contents("results/baseline", "*.csv") == contents("local/baseline", "*.csv")


def test_a_script_without_a_guard_is_told_so():
    script = write("script.py", "import roboadvise_cli as ra\nra.run({}, workers=1)")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=180)
    assert done.returncode == 1 and '__name__ == "__main__"' in done.stderr.splitlines()[-1]
    assert "bootstrapping" not in done.stderr


def test_local_workers_have_no_memory_limit_and_a_tasks_own_error_comes_through():
    with connect(1, None, None) as cluster:
        client = cluster._client
        assert [worker["memory_limit"] for worker in client.scheduler_info()["workers"].values()] == [0]
        with pytest.raises(FileNotFoundError, match="no such table"):
            cluster._result(client.submit(open, "no such table"))


@pytest.mark.slow
def test_workers_meet_the_callers_own_investor(cli, dask):
    write(
        "mine.py", "from roboadvise_cli.examples import ReturnChaser\nclass Mine(ReturnChaser):\n    pass\n"
    )
    arguments = (
        *RUN,
        "--set",
        "investor.own=mine:Mine",
        "--set",
        "models=periodic",
        "--set",
        "simulation.trials=40",
    )
    cli(*arguments, "--scheduler", start_cluster(dask, 1)[0])
    cli(*arguments, "--out", "local")
    assert contents("results/baseline", "*.csv") == contents("local/baseline", "*.csv")


def test_workers_leave_the_environment_as_it_was_and_are_refused_inside_a_pool(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    before = dict(os.environ)
    with connect(1, None, None):
        assert os.environ != before
    assert os.environ == before
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    with pytest.raises(RunError, match=r"multiprocessing\.Pool"), connect(1, None, None):
        pass
