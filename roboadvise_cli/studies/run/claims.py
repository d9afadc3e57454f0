"""Check each of the paper's claims against the tables of its experiment."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from roboadvise_cli.config.load import shipped_config
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.sweep import sweep_points
from roboadvise_cli.runs.loading import load_config
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.support.arrays import Flags, Floats
from roboadvise_cli.support.wording import listed_percent, percent


class Claim(NamedTuple):
    """One claim of the paper, our criterion for it, and what was measured."""

    claim: str
    criterion: str
    measured: str
    holds: str  # yes, partly or no


def claims_of(experiment: str, tables: Tables) -> list[Claim]:
    """Return the checked claims of one of the paper's five experiments."""
    return list(_CLAIMS[experiment](tables))


def claims_for(config: Config | None, tables: Tables) -> list[Claim]:
    """Return the checked claims. There are none unless the config is one of the paper's experiments."""
    experiment = paper_experiment(config) if config else None
    try:
        return claims_of(experiment, tables) if experiment else []
    except (IndexError, ValueError):
        return []  # rows that the claims rest on were taken out of the tables


def paper_experiment(config: Config) -> str | None:
    """Return which of the five this config is, whatever its name, seed and number of trials."""

    def essence(of: Config) -> list[object]:
        sampling = {"simulation": {"trials", "seed", "by_period"}}
        return [(point.swept, point.settings.model_dump(exclude=sampling)) for point in sweep_points(of)]

    own = essence(config)
    return next((name for name in _CLAIMS if essence(load_config(shipped_config(name))) == own), None)


def _rewards(tables: Tables, model: str) -> tuple[list[float], Floats]:
    """Return the swept values in rising order, and (points, years) exact rewards, which no seed can sway."""
    keys, by_point = tables.swept_keys, dict[float, list[float]]()
    for row in tables.yearly.to_dict("records"):
        if row["model"] == model:
            reward = row["mean"] if np.isnan(row["exact"]) else row["exact"]
            by_point.setdefault(row[keys[0]] if keys else 0.0, []).append(reward)
    return sorted(by_point), np.array([by_point[value] for value in sorted(by_point)])


def _verdict(met: Flags) -> str:
    return "yes" if met.all() else "partly" if met.any() else "no"


def _learning_speed(tables: Tables) -> Iterator[Claim]:
    best, robo, alone = (
        _rewards(tables, model)[1][0] for model in ("omniscient", "robo_advisor", "investor_only")
    )
    share = robo[1] / best[1]
    yield Claim(
        "The robo-advisor comes close to the omniscient advisor within two years",
        "At least 95% of the omniscient reward in year 2; partly from 90%",
        f"{percent(share, 1)} of the omniscient reward in year 2, "
        f"and {percent(robo[-1] / best[-1], 1)} in year {len(robo)}",
        _verdict(share >= np.array([0.9, 0.95])),
    )
    yield Claim(
        "The robo-advisor earns more than the investor alone",
        "A higher reward in every year",
        f"ahead in {(robo > alone).sum()} of {len(robo)} years, "
        f"by {percent((robo - alone).mean(), 2)} a year on average",
        _verdict(robo > alone),
    )


def _sample_complexity(tables: Tables) -> Iterator[Claim]:
    counts, robo = _rewards(tables, "robo_advisor")
    yield Claim(
        "A larger C earns less at first",
        "The reward of year 1 falls with each step up in C",
        f"year 1 gives {listed_percent(robo[:, 0])} for C = {_values(counts)}",
        _verdict(np.diff(robo[:, 0]) < 0),
    )
    steps = []
    for smaller, larger, lead in zip(counts, counts[1:], np.diff(robo, axis=0), strict=False):
        year = np.flatnonzero(np.r_[True, lead <= 0])[-1] + 1
        fate = (
            f"passes C = {smaller:g} in year {year}"
            if lead[-1] > 0
            else f"is still behind C = {smaller:g} in year {len(lead)}"
        )
        steps.append(f"C = {larger:g} {fate}")
    yield Claim(
        "A larger C earns more in the long run",
        "The reward of the last year rises with each step up in C",
        "; ".join(steps),
        _verdict(np.diff(robo[:, -1]) > 0),
    )


def _mistakes(tables: Tables) -> Iterator[Claim]:
    sizes, robo = _rewards(tables, "robo_advisor")
    yield Claim(
        "Smaller mistakes help the robo-advisor",
        "The total falls with each step up in r",
        f"totals of {listed_percent(robo.sum(axis=1))} for r = {_values(sizes)}",
        _verdict(np.diff(robo.sum(axis=1)) < 0),
    )
    lead = robo[-1] - _rewards(tables, "investor_only")[1][0]
    yield Claim(
        "Even with large mistakes, the robo-advisor beats an investor who makes none",
        "A higher reward in every year, at the largest r against r = 0",
        f"ahead in {(lead > 0).sum()} of {len(lead)} years; "
        f"the lead is {percent(lead[0], 2)} in year 1 and {percent(lead.sum(), 2)} in total",
        _verdict(lead > 0),
    )


def _opportunity_cost(tables: Tables) -> Iterator[Claim]:
    costs, robo = _rewards(tables, "robo_advisor")
    lead = (robo - _rewards(tables, "investor_only")[1]).sum(axis=1)
    yield Claim(
        "The dearer an ask, the more the robo-advisor adds",
        "Its lead in total over the investor alone rises with each step up in κ",
        f"leads of {listed_percent(lead)} for κ = {listed_percent(costs)}",
        _verdict(np.diff(lead) > 0),
    )
    yield Claim(
        "The robo-advisor wins even when asking is free",
        "A higher total than the investor alone at κ = 0",
        f"a lead of {percent(lead[0], 2)} over {robo.shape[1]} years",
        _verdict(lead[:1] > 0),
    )


def _resolution(tables: Tables) -> Iterator[Claim]:
    steps, robo = _rewards(tables, "robo_advisor")
    yield Claim(
        "A finer grid earns more",
        "The total falls with each step up in ξ",
        f"totals of {listed_percent(robo.sum(axis=1), 3)} for ξ = {_values(steps)}",
        _verdict(np.diff(robo.sum(axis=1)) < 0),
    )
    gain = 1e4 * (robo[0] - robo[steps.index(0.1)]).mean(keepdims=True)
    yield Claim(
        "A grid finer than 0.1 adds almost nothing",
        "Less than one basis point a year",
        f"ξ = {steps[0]:g} adds {gain[0]:.3f} basis points a year",
        _verdict(gain < 1),
    )


def _values(values: list[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)


_CLAIMS: dict[str, Callable[[Tables], Iterator[Claim]]] = {
    "learning_speed": _learning_speed,
    "sample_complexity": _sample_complexity,
    "mistakes": _mistakes,
    "opportunity_cost": _opportunity_cost,
    "resolution": _resolution,
}
