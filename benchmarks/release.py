"""This code against an earlier release. Each runs in a process of its own, and they take turns."""

import json
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.timing import best_times, show

_RELEASE, _COMMIT = "0.5.0", "3ce7406"
_FOLDERS = ("roboadvise_cli", "configs", "docs/samples")
_LOG = "docs/samples/made_up_events.csv"
_MONEY = "--accounts docs/samples/made_up_accounts.csv --cost 30 --budget 25"
# In this order, since later ones read what earlier ones write. The number is that of the rounds.
_COMMANDS = {
    "run": ("run configs/learning_speed.yaml", 5),
    "plot": ("plot results/learning_speed --format pdf", 5),
    "calibrate": (
        "calibrate docs/samples/made_up_prices.csv --states 1 --risk-free 0.2% --out market.yaml",
        3,
    ),
    "fit": (f"fit market.yaml {_LOG} --out firm.yaml", 2),
    "validate": (f"validate firm.yaml {_LOG}", 2),
    "advise": (f"advise firm.yaml {_LOG} {_MONEY} --out calls.csv", 3),
    "forecast": (f"forecast firm.yaml {_LOG} {_MONEY}", 3),
    "report": ("report results/firm_forecast.json calls.csv firm.yaml --out committee.html", 3),
    "reproduce": ("reproduce", 2),
    "sensitivity": ("sensitivity configs/uncertain.yaml", 2),
    "optimal, exactly, over four horizons": (
        "run configs/baseline.yaml --set models=optimal --set sweep.simulation.periods=[300,600,900,1200] "
        "--engine exact --no-plot",
        1,
    ),
}
_PLAYER = """
import json, sys, roboadvise_cli
for line in sys.stdin:
    config, threads = json.loads(line)
    roboadvise_cli.run(config, threads=threads)
    print(flush=True)
"""


def _case(model: str, trials: int, threads: int = 1, **more: Any) -> tuple[dict[str, Any], int]:
    return {"models": [model], "simulation": {"trials": trials}, **more}, threads


_CASES = {
    "the kernel, one thread": _case("robo_advisor", 1_000_000),
    "the kernel, two threads": _case("robo_advisor", 2_000_000, threads=2),
    "periodic": _case("periodic", 100_000),
}


def measure_against_release() -> None:
    print(f"Time against that of {_RELEASE}")
    archive = subprocess.run(["git", "archive", _COMMIT, *_FOLDERS], capture_output=True, check=False)
    if archive.returncode:
        show("left out", "this is no clone with the history")
        return
    with tempfile.TemporaryDirectory() as new, tempfile.TemporaryDirectory() as old:
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
        for folder in _FOLDERS:
            shutil.copytree(folder, Path(new, folder))
        for name, (command, rounds) in _COMMANDS.items():
            work = {folder: partial(_run, folder, command) for folder in (new, old)}
            now, before = best_times(work, rounds).values()
            show(name, f"{now / before:.2f}×, {now:.1f} s against {before:.1f} s")
        for name, case in _CASES.items():
            show(name, f"{_time_ratio(new, old, case):.2f}×")


def _run(folder: str, command: str) -> None:
    """Python imports the package from the working folder first."""
    arguments = [sys.executable, "-m", "roboadvise_cli", *command.split()]
    subprocess.run(arguments, cwd=folder, capture_output=True, check=True)


def _time_ratio(new: str, old: str, case: Any) -> float:
    for folder in (new, old):  # code can run at another speed in the process that compiled it
        with _player(folder) as player:
            _play(player, case)
    with _player(new) as now, _player(old) as before:
        seconds = best_times({"now": partial(_play, now, case), "before": partial(_play, before, case)}, 10)
    return seconds["now"] / seconds["before"]


def _player(folder: str) -> "subprocess.Popen[str]":
    command = [sys.executable, "-W", "ignore", "-c", _PLAYER]
    return subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def _play(player: "subprocess.Popen[str]", case: Any) -> None:
    assert player.stdin and player.stdout
    print(json.dumps(case), file=player.stdin, flush=True)
    assert player.stdout.readline()
