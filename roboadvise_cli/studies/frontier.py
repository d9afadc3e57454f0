"""Each state's frontier, with her views and without."""

from typing import Any

import numpy as np

from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.reading.dates import parse_month
from roboadvise_cli.support.errors import SettingError, listed, warn
from roboadvise_cli.support.tabular import Table, append_rows

_NEARLY_ALIKE = 0.97  # a correlation
_ENOUGH_YEARS = 20


def find_frontiers(config: Config) -> dict[str, Any]:
    """As `frontier --json` prints them."""
    if not config.market.assets:
        raise SettingError(
            "market", "a frontier needs named assets; add market.assets, or calibrate several columns"
        )
    found = {"states": _states(config)}
    _warn_of_noise(config)
    if config.investor.views is not None:
        investor = config.investor.model_copy(update={"views": None})
        found["without_views"] = _states(config.model_copy(update={"investor": investor}))
    return found


def as_table(frontiers: dict[str, Any]) -> Table:
    """A row for each state and θ."""
    table: Table = {}
    for part, states in frontiers.items():
        for state, found in states.items():
            rows = found["portfolios"]
            columns = {name: [row[name] for row in rows] for name in ("theta", "mean", "volatility")}
            columns |= {
                f"holding_{asset}": [row["weights"][asset] for row in rows] for asset in found["mean"]
            }
            append_rows(table, {"views": part == "states" and len(frontiers) > 1, "state": state}, columns)
    return table


def _warn_of_noise(config: Config) -> None:
    problem, assets, twins = build_problem(config), config.market.assets or [], dict[str, None]()
    for outlook, holdings in zip(problem.feasible.outlooks, problem.choices.holdings, strict=True):
        sizes, held = np.sqrt(outlook.covariance.diagonal()), np.abs(holdings).max(axis=0) > 0.01
        alike = (outlook.covariance > _NEARLY_ALIKE * np.outer(sizes, sizes)) & (held | held[:, None])
        twins |= {f"{assets[one]} and {assets[other]}": None for one, other in np.argwhere(np.triu(alike, 1))}
    if twins:
        warn(
            f"{listed(twins, 5)} are nearly the same asset, so the split between them rests on noise in "
            "their means; keep one of the two, or bound them under portfolios.frontier"
        )
    fitted, views = config.calibration, config.investor.views
    if fitted and not (views and views.equilibrium):
        years = (parse_month(fitted.last_month) - parse_month(fitted.first_month) + 1) / 12
        variance = np.median([outlook.covariance.diagonal() for outlook in problem.feasible.outlooks])
        if years < _ENOUGH_YEARS:
            warn(
                f"the means come from a short sample, {12 * years:.0f} months, so a typical one is "
                f"uncertain by {(12 * variance / years) ** 0.5:.1%} a year and the holdings rest on noise; "
                "take the means from investor.views.equilibrium, bound the holdings under "
                "portfolios.frontier, or use a longer sample"
            )


def _states(config: Config) -> dict[str, Any]:
    problem, assets, states = build_problem(config), config.market.assets or [], {}
    for name, outlook, holdings in zip(
        config.market.names, problem.feasible.outlooks, problem.choices.holdings, strict=True
    ):
        columns = (problem.choices.theta, holdings, *outlook.moments(holdings))
        portfolios = [
            {
                "theta": theta,
                "weights": dict(zip(assets, weights, strict=True)),
                "mean": mean,
                "volatility": volatility,
            }
            for theta, weights, mean, volatility in zip(*(column.tolist() for column in columns), strict=True)
        ]
        states[name] = {
            "mean": dict(zip(assets, outlook.mean.tolist(), strict=True)),
            "portfolios": portfolios,
        }
    return states
