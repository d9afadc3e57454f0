"""What a user waits for: start-up, the first compilation, memory, and large inputs."""

import itertools
import random
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import best_times, run_command, show

_ROBOADVISE = [sys.executable, "-m", "roboadvise_cli"]
_BASELINE = "configs/baseline.yaml"
_IMPORTS = [sys.executable, "-c", "import numba, pandas"]


def measure_commands() -> None:
    print("Commands, with start-up")
    with tempfile.TemporaryDirectory() as scratch:
        _measure_run(Path(scratch))
        _measure_tune(Path(scratch))
        _measure_advice(Path(scratch))
        _measure_fit(Path(scratch))


def _measure_run(scratch: Path) -> None:
    run, caches = [*_ROBOADVISE, "run", _BASELINE, "--no-plot", "--out", str(scratch)], itertools.count()

    def first_run() -> None:
        assert "Compiling" in run_command(run, NUMBA_CACHE_DIR=f"{scratch}/empty {next(caches)}")[0]

    work = {"imports": lambda: run_command(_IMPORTS), "warm": lambda: run_command(run), "first": first_run}
    imports, warm, first = best_times(work, rounds=1).values()
    show("a warm run against `import numba, pandas`", f"{warm / imports:.2f}×, {warm:.2f} s")
    show("the first run against a warm one", f"{first / warm:.1f}×, {first:.1f} s")
    few, many = (run_command([*run, "--set", f"simulation.trials={count}"])[1] for count in ("1e4", "1e8"))
    show("peak memory at 10⁸ trials against 10⁴", f"{many / few:.2f}×")


def _measure_tune(scratch: Path) -> None:
    tune = [*_ROBOADVISE, "tune", "configs/how_often.yaml", "--out", str(scratch)]
    imports, usual = _costs(_IMPORTS, tune, rounds=2)
    _compare("tune configs/how_often.yaml, against `import numba, pandas`", usual, imports)
    for what, setting in (("trials", "trials=180000"), ("periods", "periods=1200")):
        _compare(
            f"tune with ten times the {what}",
            *_costs([*tune, "--set", f"simulation.{setting}"], tune, rounds=1),
        )


def _measure_advice(scratch: Path) -> None:
    def rows(count: int, clients: int) -> Iterator[str]:
        draw = random.Random(0)
        for row in range(count):
            day = f"2024-{draw.randint(1, 12):02}-{1 + row // clients:02}"  # never twice for one client
            yield f"{row % clients:07},{day},{draw.choice(('low', 'high'))},{draw.uniform(0.26, 0.75):.4f}"

    def advise(log: str, advisor: str) -> list[str]:
        return [*_ROBOADVISE, "advise", _BASELINE, log, "--state", "low", "--advisor", advisor]

    large = _log(scratch / "large.csv", rows(10**6, 10**6))
    longer, tenth = (_log(scratch / f"{count}.csv", rows(count, count // 5)) for count in (10**6, 10**5))
    pandas = [sys.executable, "-c", f"import pandas; pandas.read_csv({large!r})"]
    adaptive = (advise(log, "adaptive") for log in (large, longer, tenth))
    reading, robo_advisor, one_each, five_each, small = _costs(
        pandas, advise(large, "robo_advisor"), *adaptive
    )
    _compare("advise on 10⁶ clients, against pandas.read_csv", robo_advisor, reading)
    _compare("the same with adaptive", one_each, reading)

    def calls(log: str, clients: int) -> list[str]:
        draw, accounts = random.Random(0), scratch / f"accounts {clients}.csv"
        balances = (f'{client:07},"${draw.lognormvariate(10, 1.2):,.2f}"\n' for client in range(clients))
        accounts.write_text("client,balance\n" + "".join(balances))
        return [
            *advise(log, "adaptive"),
            "--accounts",
            str(accounts),
            "--cost",
            "30",
            "--budget",
            str(clients // 100),
        ]

    changing = ["--set", "investor={shared: true, change: 0.3%}"]
    fewer = calls(_log(scratch / "fewer.csv", rows(10**5, 10**5)), 10**5)
    plain, listed, shorter = _costs(
        *([*one, *changing] for one in (advise(large, "adaptive"), calls(large, 10**6), fewer))
    )
    _compare("a call list for 10⁶ accounts, against adaptive without them", listed, plain)
    _compare("the same against 10⁵ accounts", listed, shorter)
    _compare("adaptive on 10⁶ rows against 10⁵, five a client", five_each, small)


def _measure_fit(scratch: Path) -> None:
    def rows(count: int) -> Iterator[str]:
        draw = random.Random(0)
        for row in range(count):
            if row % 12 == 0 or draw.random() < 0.05:
                best, sd = draw.betavariate(4, 4), draw.choice((0.04, 0.1, 0.2))
            weight = min(max(draw.gauss(best, sd), 0), 1)
            yield f"{row // 12},2024-{row % 12 + 1:02},{draw.choice(('low', 'medium', 'high'))},{weight:.3f}"

    logs = [_log(scratch / f"{count}.csv", rows(count)) for count in (18_000, 180_000, 10**6)]
    fits = ([*_ROBOADVISE, "fit", _BASELINE, log, "--out", str(scratch / "fitted.yaml")] for log in logs)
    imports, usual, tenfold, large = _costs(_IMPORTS, *fits)
    _compare("fit on 18,000 rows, against `import numba, pandas`", usual, imports)
    _compare("fit on ten times the rows", tenfold, usual)
    _compare("fit on 10⁶ rows", large, usual)


def _log(path: Path, rows: Iterator[str]) -> str:
    with path.open("w") as file:
        file.writelines(f"{row}\n" for row in itertools.chain(["client,date,state,weight"], rows))
    return str(path)


def _costs(*commands: list[str], rounds: int = 1) -> list[tuple[float, float]]:
    """Each one's seconds, and its peak memory in MB."""
    peaks = {}

    def measured(command: list[str]) -> None:
        peaks[str(command)] = run_command(command)[1] / (2**20 if sys.platform == "darwin" else 2**10)

    seconds = best_times({str(one): lambda one=one: measured(one) for one in commands}, rounds)
    return [(time, peaks[name]) for name, time in seconds.items()]


def _compare(what: str, cost: tuple[float, float], usual: tuple[float, float]) -> None:
    time, memory = (one / other for one, other in zip(cost, usual, strict=True))
    show(what, f"{time:.1f}×, {cost[0]:.1f} s; memory {memory:.1f}×, {cost[1]:.0f} MB")
