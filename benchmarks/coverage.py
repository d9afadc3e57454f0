"""`make coverage`: how often the interval of `fit` covers the true rate of change, on our model's logs."""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import roboadvise_cli as ra
from roboadvise_cli.advisors.investor_only import InvestorOnly
from roboadvise_cli.engines.simulation import Simulation

MARKET = {"market": {"states": {"all": {"mean": 0.007, "volatility": 0.045}}}}
RATES = (0.001, 0.005, 0.02)
LOGS_EACH = 20
LEAST_COVERED = 0.8


def simulated_log(
    change: float, habits: bool, seed: int, clients: int = 400, answers: int = 6
) -> pd.DataFrame:
    """Each client answers at random gaps of 3 to 24 months. `habits` adds inertia and a coarse scale."""
    weights = np.linspace(0.95, 0.15, 33)
    investor = {
        "theta": (0.005 / (2 * 0.045**2 * weights)).round(3),
        "prior": np.exp(-0.5 * ((weights - 0.55) / 0.2) ** 2),
        "shared": True,
        "change": change,
        "offered": {"step": 0.25 if habits else 0.01},
        "mistakes": {"distribution": "weight", "sd": 0.08, "lapse": 0.03},
    }
    config = ra.load_config(MARKET | {"investor": investor, "simulation": {"periods": 24 * answers + 1}})
    simulation, random = Simulation(InvestorOnly.of(config), seed), np.random.default_rng(seed)
    fresh = simulation.held(simulation.play(0, clients, paths=True).paths, "risk")
    months = random.integers(3, 25, (clients, answers)).cumsum(axis=1)
    chosen = np.take_along_axis(fresh, months, axis=1)
    for turn in range(1, answers):
        repeats = random.random(clients) < 0.5 * habits
        chosen[repeats, turn] = chosen[repeats, turn - 1]
    dates = [f"{2005 + month // 12}-{month % 12 + 1:02}" for month in months.ravel()]
    return pd.DataFrame(
        {
            "client": np.repeat(range(clients), answers),
            "date": dates,
            "state": "all",
            "weight": chosen.ravel(),
        }
    )


def fitted_change(change: float, habits: bool, seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore", ra.InputWarning)
    found = ra.fit(MARKET, simulated_log(change, habits, seed)).facts["change"]
    covered = found["low"] <= change <= found["high"]
    return {
        "change": change,
        "habits": habits,
        "covered": covered,
        "estimate": found["estimate"],
        "width": found["high"] / found["low"],
    }


if __name__ == "__main__":
    cases = [(change, habits) for change in RATES for habits in (False, True) for _ in range(LOGS_EACH)]
    with ProcessPoolExecutor() as pool:
        logs = pd.DataFrame(pool.map(fitted_change, *zip(*cases, strict=True), range(len(cases))))
    print(logs.groupby(["change", "habits"]).agg({"covered": "sum", "estimate": "median", "width": "median"}))
    print(f"The interval covers the truth in {logs['covered'].sum()} of {len(logs)} logs.")
    sys.exit(int(logs["covered"].mean() < LEAST_COVERED))
