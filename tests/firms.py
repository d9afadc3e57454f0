"""A made-up firm whose clients follow the model, written out month by month without the product's code."""

import numpy as np
import pandas as pd

MEAN, VOLATILITY, RISK_FREE = 0.008, 0.04, 0.002
MARKET = {"market": {"risk_free": RISK_FREE, "states": {"all": {"mean": MEAN, "volatility": VOLATILITY}}}}


def month_name(month):
    return f"{2015 + month // 12}-{month % 12 + 1:02}"


def log_of(clients=600, months=72, seed=0, shift=None, replies=None, truth=False):
    """Return a log of yearly requests. `shift` and `replies` take the month and give a number by client."""
    random, parts = np.random.default_rng(seed), []
    best, joins = random.uniform(0.3, 0.8, clients), random.integers(0, 12, clients)
    ids = np.array([f"c{number}" for number in range(clients)])
    for month in range(months):
        best = np.where(random.random(clients) < 0.005, random.uniform(0.3, 0.8, clients), best)
        weight = best + random.normal(0, 0.07, clients) + (shift(month) if shift else 0)
        answers = (month < 12) | (random.random(clients) < (replies(month) if replies else 0.8))
        row = {"client": ids, "date": month_name(month), "source": "firm", "group": np.arange(clients) % 3}
        row["weight"] = np.where(answers, weight.clip(0, 1).round(2), np.nan)
        row |= {"best": best} if truth else {}
        parts.append(pd.DataFrame(row)[joins == month % 12])
    return pd.concat(parts, ignore_index=True)


def accounts_of(log, seed=0):
    clients = log["client"].unique()
    balance = np.exp(np.random.default_rng(seed).normal(11, 1.2, len(clients))).round()
    return pd.DataFrame({"client": clients, "balance": balance})
