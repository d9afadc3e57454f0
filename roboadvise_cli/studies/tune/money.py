"""This module finds how often to ask across a book of accounts.

A client's κ is the cost of a request over her balance.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.studies.inputs import Book
from roboadvise_cli.studies.tune.intervals import IntervalCurve, best_within
from roboadvise_cli.studies.tune.outcomes import Outcome, changed, outcome_of
from roboadvise_cli.support.arrays import Floats

_TIERS = 5


class Tier(NamedTuple):
    balances: Floats
    kappa_factor: float  # of the κ at the book's mean balance


def tiers_of(book: Book | None) -> list[Tier]:
    """Return each fifth of the book, by rising balance."""
    if book is None:
        return []
    balances = np.sort(book.accounts.balance)
    parts = np.array_split(balances, min(_TIERS, len(balances)))
    return [Tier(part, 1 / max(float(part.mean() / balances.mean()), 1e-6)) for part in parts]


def in_money(book: Book, calendar: IntervalCurve, alike: dict[str, Outcome]) -> dict[str, Any]:
    """Return the tiers of the book, and each policy's cost in money.

    `alike` has the policies that treat every balance alike, at the mean one.
    """
    tiers, settings, horizon = tiers_of(book), calendar.settings, calendar.horizon
    kappa = settings.investor.kappa

    def yearly(parts: Iterable[tuple[Floats, Outcome, float]]) -> dict[str, float]:
        """Return the cost and the requests a year, from some clients, their outcome, and the κ at which it
        was found.
        """
        cost = requests = 0.0
        for balances, outcome, at in parts:
            cost += balances.sum() * (outcome.regret - at * outcome.discounted_asks)
            cost += len(balances) * book.cost * outcome.discounted_asks
            requests += len(balances) * outcome.asks
        a_year = horizon.periods_per_year / horizon.periods
        return {"cost": float(cost) * horizon.bp_per_year / 1e4, "requests": requests * a_year}

    intervals = [best_within(calendar, settings.advisor.max_gap, tier.kappa_factor) for tier in tiers]
    money = {name: yearly([(book.accounts.balance, one, kappa)]) for name, one in alike.items()}
    money["tiered"] = yearly(
        (tier.balances, calendar.at(every), kappa) for tier, every in zip(tiers, intervals, strict=True)
    )
    kappas = [min(kappa * tier.kappa_factor, 1.0) for tier in tiers]
    money["adaptive"] = yearly(
        (tier.balances, outcome_of("adaptive", changed(settings, "investor", kappa=own)), own)
        for tier, own in zip(tiers, kappas, strict=True)
    )
    return {
        "tiers": [
            {"low": float(part[0]), "high": float(part[-1]), "clients": len(part), "every": every}
            for (part, _), every in zip(tiers, intervals, strict=True)
        ],
        "money": money,
        "book": {"balance": float(book.accounts.balance.sum()), "cost": book.cost},
    }
