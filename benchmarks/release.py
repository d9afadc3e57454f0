"""This code against an earlier release, side by side. Each runs in a process of its own, and they take
turns.
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.timing import best_times, show

_RELEASE, _COMMIT = "0.5.0", "3ce7406"
_HOW_OFTEN = str(Path("configs/how_often.yaml").resolve())
_PLAYER = """
import json, sys, roboadvise_cli
for line in sys.stdin:
    results = roboadvise_cli.run(roboadvise_cli.load_config(*json.loads(line)), threads=1)
    print(results.summary["regret_std_error"][0] ** 2, flush=True)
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
_ON_HOW_OFTEN = {
    model: (_HOW_OFTEN, {"models": [model], "simulation.trials": 50_000})
    for model in ("periodic", "calendar", "adaptive")
}


def measure_against_release() -> None:
    print(f"Time against that of {_RELEASE}, on one thread")
    archive = subprocess.run(["git", "archive", _COMMIT, "roboadvise_cli"], capture_output=True, check=False)
    if archive.returncode:
        show("left out", "this is no clone with the history")
        return
    with tempfile.TemporaryDirectory() as old:
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
        for folder in (old, os.curdir):
            _compile_ahead(folder)
        with _player(old) as before, _player(os.curdir) as now:
            for name, config in _CASES.items():
                show(name, f"{_time_ratio(now, before, config):.2f}×")
            for model, given in _ON_HOW_OFTEN.items():
                time, variance = _time_ratio(now, before, *given), _play(now, *given) / _play(before, *given)
                show(
                    f"{model} on how_often.yaml: time, variance, and their product",
                    f"{time:.2f}×, {variance:.2f}×, {time * variance:.2f}×",
                )


def _compile_ahead(folder: str) -> None:
    """Fill the cache, since code can run at another speed in the process that compiled it."""
    with _player(folder) as player:
        for config in _CASES.values():
            _play(player, config)
        for given in _ON_HOW_OFTEN.values():
            _play(player, *given)


def _time_ratio(now: "subprocess.Popen[str]", before: "subprocess.Popen[str]", *config: Any) -> float:
    work = {"now": partial(_play, now, *config), "before": partial(_play, before, *config)}
    seconds = best_times(work, rounds=20)
    return seconds["now"] / seconds["before"]


def _player(folder: str) -> "subprocess.Popen[str]":
    """Python imports the package from the working folder first."""
    command = [sys.executable, "-W", "ignore", "-c", _PLAYER]
    return subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def _play(player: "subprocess.Popen[str]", *config: Any) -> float:
    """Runs what `load_config` makes of the arguments, and returns the variance of the first regret."""
    assert player.stdin and player.stdout
    print(json.dumps(config), file=player.stdin, flush=True)
    return float(player.stdout.readline())
