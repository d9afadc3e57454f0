"""This code against an earlier release, side by side. Each runs in a process of its own, and they take
turns.
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from typing import Any

from benchmarks.timing import best_times, show

_RELEASE, _COMMIT = "0.4.0", "b7243f1"
_PLAYER = """
import json, sys, roboadvise_cli
for line in sys.stdin:
    roboadvise_cli.run(json.loads(line), threads=1)
    print(flush=True)
"""


def _case(model: str, trials: int, **more: Any) -> dict[str, Any]:
    return {"models": [model], "simulation": {"trials": trials}, **more}


_CHANGING = {"shared": True, "change": 0.003}
_SWEEP = {"investor.kappa": [step * 1e-4 for step in range(10)], "advisor.C": list(range(1, 11))}
_CASES = {
    "the kernel": _case("robo_advisor", 200_000),
    "a sweep over κ and C": _case("robo_advisor", 10_000, sweep=_SWEEP),
    "periodic": _case("periodic", 100_000),
    "optimal": _case("optimal", 100_000),
    "adaptive": _case("adaptive", 60_000),
    "calendar, under change": _case("calendar", 30_000, investor=_CHANGING),
    "adaptive, under change": _case("adaptive", 30_000, investor=_CHANGING),
    "your own, compiled": _case("roboadvise_cli.examples:ask_once_a_year", 20_000),
}


def measure_against_release() -> None:
    print(f"Time against that of {_RELEASE}, on one thread")
    archive = subprocess.run(["git", "archive", _COMMIT, "roboadvise_cli"], capture_output=True, check=False)
    if archive.returncode:
        show("left out", "this is no clone with the history")
        return
    with tempfile.TemporaryDirectory() as old:
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
        with _player(old) as before, _player(os.curdir) as now:
            for name, config in _CASES.items():
                work = {"now": partial(_play, now, config), "before": partial(_play, before, config)}
                seconds = best_times(work, rounds=20)
                show(name, f"{seconds['now'] / seconds['before']:.2f}×")


def _player(folder: str) -> "subprocess.Popen[str]":
    """Python imports the package from the working folder first."""
    command = [sys.executable, "-W", "ignore", "-c", _PLAYER]
    return subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def _play(player: "subprocess.Popen[str]", config: dict[str, Any]) -> None:
    assert player.stdin and player.stdout
    print(json.dumps(config), file=player.stdin, flush=True)
    assert player.stdout.readline(), "the run failed"
