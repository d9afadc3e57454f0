"""`make coverage`: how often the interval of `fit` covers the true rate of change, on our model's logs."""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import roboadvise_cli as ra
from roboadvise_cli.advisors.investor_only import InvestorOnly
from roboadvise_cli.advisors.periodic import Periodic
from roboadvise_cli.engines.simulation import Simulation
from roboadvise_cli.model.events import NO_ANSWER

MARKET = {"market": {"states": {"all": {"mean": 0.007, "volatility": 0.045}}}}
RATES = (0.001, 0.005, 0.02)
LOGS_EACH = 20
LEAST_COVERED = 0.8


def simulated_log(
    change: float, habits: bool, seed: int, clients: int = 400, answers: int = 6
) -> pd.DataFrame:
    """Each client answers at random gaps of 3 to 24 months. `habits` adds inertia and a coarse scale."""
    investor = _investor(change, 0.25 if habits else 0.01)
    config = ra.load_config(MARKET | {"investor": investor, "simulation": {"periods": 24 * answers + 1}})
    simulation, random = Simulation(InvestorOnly.of(config), seed), np.random.default_rng(seed)
    fresh = simulation.held(simulation.play(0, clients, paths=True).paths, "risk")
    months = random.integers(3, 25, (clients, answers)).cumsum(axis=1)
    chosen = np.take_along_axis(fresh, months, axis=1)
    for turn in range(1, answers):
        repeats = random.random(clients) < 0.5 * habits
        chosen[repeats, turn] = chosen[repeats, turn - 1]
    return pd.DataFrame(
        {
            "client": np.repeat(range(clients), answers),
            "date": _dates(months),
            "state": "all",
            "weight": chosen.ravel(),
        }
    )


def event_log(change: float, seed: int, clients: int = 400, only_new: bool = True) -> pd.DataFrame:
    """A review every two years, which she may ignore; and she comes forward after half of her changes."""
    contact = {"response": 0.6, "response_sd": 0.25, "initiative": {"after_change": 0.5, "otherwise": 0.01}}
    investor = _investor(change, 0.1) | contact | {"inertia": 0.3}
    settings = {"investor": investor, "advisor": {"every": 24}, "simulation": {"periods": 121}}
    simulation = Simulation(Periodic.of(ra.load_config(MARKET | settings)), seed)
    events = simulation.events(simulation.play(0, clients, paths=True).paths)
    weights = np.where(
        events.answer == NO_ANSWER, np.nan, simulation.advisor.problem.offer.risk[0, events.answer]
    )
    columns = {"client": events.client, "date": _dates(events.period.astype(int)), "weight": weights}
    log = pd.DataFrame(columns | {"source": np.where(events.asked, "firm", "client")})
    return log[events.asked | (log["weight"] != log["weight"].ffill().shift()) | (not only_new)]


def _investor(change: float, step: float) -> dict[str, object]:
    weights = np.linspace(0.95, 0.15, 33)
    return {
        "theta": (0.005 / (2 * 0.045**2 * weights)).round(3),
        "prior": np.exp(-0.5 * ((weights - 0.55) / 0.2) ** 2),
        "shared": True,
        "change": change,
        "offered": {"step": step},
        "mistakes": {"distribution": "weight", "sd": 0.08, "lapse": 0.03},
    }


def _dates(months: np.ndarray) -> list[str]:
    return [f"{2005 + month // 12}-{month % 12 + 1:02}" for month in months.ravel()]


def fitted_change(change: float, kind: str, seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore", ra.InputWarning)
    log = event_log(change, seed) if kind == "events" else simulated_log(change, kind == "habits", seed)
    found = ra.fit(MARKET, log).facts["change"]
    covered = found["low"] <= change <= found["high"]
    return {
        "change": change,
        "kind": kind,
        "covered": covered,
        "estimate": found["estimate"],
        "width": found["high"] / found["low"],
    }


if __name__ == "__main__":
    cases = [
        (change, kind) for change in RATES for kind in ("plain", "habits", "events") for _ in range(LOGS_EACH)
    ]
    with ProcessPoolExecutor() as pool:
        logs = pd.DataFrame(pool.map(fitted_change, *zip(*cases, strict=True), range(len(cases))))
    print(logs.groupby(["kind", "change"]).agg({"covered": "sum", "estimate": "median", "width": "median"}))
    print(f"The interval covers the truth in {logs['covered'].sum()} of {len(logs)} logs.")
    sys.exit(int(logs.groupby("kind")["covered"].mean().min() < LEAST_COVERED))
