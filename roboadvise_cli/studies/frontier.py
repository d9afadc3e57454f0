"""Each state's frontier, with her views and without."""

from typing import Any

from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.support.errors import SettingError
from roboadvise_cli.support.tabular import Table, append_rows


def find_frontiers(config: Config) -> dict[str, Any]:
    """As `frontier --json` prints them."""
    if not config.market.assets:
        raise SettingError(
            "market", "a frontier needs named assets; add market.assets, or calibrate several columns"
        )
    found = {"states": _states(config)}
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
