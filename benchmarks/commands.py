"""What a user waits for: start-up, the first compilation, memory, and large inputs."""

import random
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import best_times, run_command, show

_ROBOADVISE = [sys.executable, "-m", "roboadvise_cli"]
_BASELINE = "configs/baseline.yaml"


def measure_commands() -> None:
    print("Commands")
    with tempfile.TemporaryDirectory() as scratch:
        run = [*_ROBOADVISE, "run", _BASELINE, "--no-plot", "--out", scratch]
        seconds = best_times(
            {
                "imports": lambda: run_command([sys.executable, "-c", "import numba, pandas"]),
                "run": lambda: run_command(run),
                "tune": lambda: run_command([*_ROBOADVISE, "tune", _BASELINE, "--out", scratch]),
            },
            rounds=7,
        )
        show(
            "warm run against `import numba, pandas`",
            f"{seconds['run'] / seconds['imports']:.2f}×",
        )
        show("warm run", f"{seconds['run']:.2f} s")
        show("tune, with its plot", f"{seconds['tune']:.2f} s")
        started = time.perf_counter()
        notices, _ = run_command(run, NUMBA_CACHE_DIR=f"{scratch}/empty")
        assert "Compiling" in notices
        show(
            "compiling: a first run less a warm one",
            f"{time.perf_counter() - started - seconds['run']:.1f} s",
        )
        few, many = (
            run_command([*run, "--set", f"simulation.trials={count}"])[1] for count in ("1e4", "1e8")
        )
        show("peak memory at 10⁸ trials against 10⁴", f"{many / few:.2f}×")
        _measure_advice(Path(scratch))
        _measure_fit(Path(scratch))


def _measure_advice(scratch: Path) -> None:
    log, draw = scratch / "choices.csv", random.Random(0)
    with log.open("w") as file:
        file.write("client,date,state,weight\n")
        for row in range(10**6):
            day = f"2024-{draw.randint(1, 12):02}-{draw.randint(1, 28):02}"
            file.write(f"{row:07},{day},{draw.choice(('low', 'high'))},{draw.uniform(0.26, 0.75):.4f}\n")
    for advisor in ("robo_advisor", "adaptive"):
        command = [*_ROBOADVISE, "advise", _BASELINE, str(log), "--state", "low", "--advisor", advisor]
        show(f"advise, 10⁶ rows of 10⁶ clients, {advisor}", _time_and_memory(command))


def _measure_fit(scratch: Path) -> None:
    log, draw = scratch / "choices.csv", random.Random(0)
    for rows in (18_000, 10**6):
        with log.open("w") as file:
            file.write("client,date,state,weight\n")
            for row in range(rows):
                if row % 12 == 0 or draw.random() < 0.05:
                    best = draw.betavariate(4, 4)
                    sd = draw.choice((0.04, 0.1, 0.2))
                weight = min(max(draw.gauss(best, sd), 0), 1)
                state = draw.choice(("low", "medium", "high"))
                file.write(f"{row // 12},2024-{row % 12 + 1:02},{state},{weight:.3f}\n")
        command = [*_ROBOADVISE, "fit", _BASELINE, str(log), "--out", str(scratch / "fitted.yaml")]
        show(f"fit, {rows:,} rows in three states", _time_and_memory(command))


def _time_and_memory(command: list[str]) -> str:
    _, peak = run_command(command)
    started = time.perf_counter()
    run_command(command)
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{time.perf_counter() - started:.1f} s, {megabytes:.0f} MB"
