"""Timing on a machine whose speed drifts."""

import os
import subprocess
import time
from collections.abc import Callable, Sequence


def best_times(work: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The least seconds of each. They take turns, so that a slow spell falls on all alike."""
    best = dict.fromkeys(work, float("inf"))
    for _ in range(rounds + 1):  # the first round compiles and warms up
        for name, function in work.items():
            started = time.perf_counter()
            function()
            best[name] = min(best[name], time.perf_counter() - started)
    return best


def on_one_core(function: Callable[[], object]) -> Callable[[], object]:
    """Unpinned, Python's share of a run on one thread would use a second core. Only Linux can pin."""

    def pinned() -> object:
        usual = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {min(usual)})
        try:
            return function()
        finally:
            os.sched_setaffinity(0, usual)

    return pinned if hasattr(os, "sched_setaffinity") else function


def run_command(command: Sequence[str], **environment: str) -> tuple[str, int]:
    """Its standard error, and its peak memory in the system's unit."""
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=os.environ | environment
    )
    assert process.stderr is not None
    errors = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed:\n{errors}")
    return errors, usage.ru_maxrss


def show(what: str, figure: str) -> None:
    print(f"  {what:<62}{figure}", flush=True)
