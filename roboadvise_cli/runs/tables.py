"""The result tables of an experiment, built from the engines' vectors."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.config.schema import Settings
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.config.write import to_yaml
from roboadvise_cli.engines import by_investor, layout
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.wording import Z_95

SAME_REGRET = 1e-13  # regrets this close differ only by float noise

Point = tuple[Any, ...]


class Estimate(NamedTuple):
    """One model at one point, as vectors laid out by `layout`. They are NaN where there is no value."""

    labels: dict[str, Any]  # the swept keys, and the model
    horizon: Horizon
    kappa: float
    theta: Floats
    mean: Floats
    std_error: Floats
    exact: Floats
    trials: int = 0
    tallies: Floats = np.empty(0)
    by_trial: Floats = np.empty((0, 3))
    by_place: Floats = np.empty((0, 3))


@dataclass(frozen=True, eq=False)
class Tables:
    summary: pd.DataFrame
    yearly: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_period: pd.DataFrame = field(default_factory=pd.DataFrame)  # this and the rest are empty unless asked
    by_investor: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_theta: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_trial: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_place: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def by_name(self) -> dict[str, pd.DataFrame]:
        return {table.name: getattr(self, table.name) for table in fields(self)}

    @cached_property
    def swept_keys(self) -> list[str]:
        return list(filter(is_swept, self.summary))

    @cached_property
    def naming_keys(self) -> list[str]:
        """Return the swept keys, less those that a point's label already stands for."""
        if LABEL not in self.summary:
            return self.swept_keys
        labels = self.summary[LABEL].nunique()
        varying = (key for key in self.swept_keys if len(set(cells_of(self.summary, [LABEL, key]))) > labels)
        return [LABEL, *varying]

    @cached_property
    def points(self) -> list[Point]:
        """Return the values of the swept keys at each point."""
        return list(dict.fromkeys(cells_of(self.summary, self.swept_keys)))

    @cached_property
    def points_by_key(self) -> list[Point]:
        """Return the points in the order of the first key, then of the second, and so on."""
        ranks = [{value: n for n, value in enumerate(in_order(self.summary[key]))} for key in self.swept_keys]
        return sorted(
            self.points, key=lambda point: [rank[value] for rank, value in zip(ranks, point, strict=True)]
        )

    @property
    def ranked(self) -> pd.DataFrame:
        """Return the summary's rows, by a year's regret, without the models that know θ."""
        rivals = [model for model in self.summary["model"].unique() if not describe(model).knows_theta]
        rows = self.summary[self.summary["model"].isin(rivals)]
        return rows.dropna(subset="regret").sort_values(["regret_bp_per_year", "regret"], kind="stable")

    @property
    def points_by_regret(self) -> list[Point]:
        """Return the points, best first."""
        return list(dict.fromkeys([*cells_of(self.ranked, self.swept_keys), *self.points]))


def tables_of(estimates: Sequence[Estimate], counted: bool) -> Tables:
    """Return the tables. `counted` adds the number of trials, where `simulation.precision` makes it vary."""
    labels = labels_frame([estimate.labels for estimate in estimates])
    parts: dict[str, list[pd.DataFrame]] = {}
    # Estimates of one horizon are stacked, since pandas is slow at one at a time.
    for _, group in itertools.groupby(
        enumerate(estimates), lambda pair: (pair[1].horizon, len(pair[1].mean))
    ):
        numbers, alike = zip(*group, strict=True)
        for name, table in _over_time(alike, numbers, counted).items():
            parts.setdefault(name, []).append(table)
    for number, estimate in enumerate(estimates):
        for name, columns in _over_clients(estimate).items():
            parts.setdefault(name, []).append(pd.DataFrame(columns).rename(index=lambda _, row=number: row))
    stacked = {name: pd.concat(tables) for name, tables in parts.items()}
    return Tables(
        **{name: labels.join(table, how="inner").reset_index(drop=True) for name, table in stacked.items()}
    )


def labels_frame(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Return settings as columns. A setting of None stays None, where pandas would make it NaN."""
    columns = {key: [row.get(key) for row in rows] for key in dict.fromkeys(itertools.chain(*rows))}
    return pd.DataFrame({key: labels_column(values) for key, values in columns.items()}, range(len(rows)))


def labels_column(values: list[Any]) -> pd.Series:
    return pd.Series(values, dtype=object if None in values else None)


def cells_of(table: pd.DataFrame, keys: Sequence[str]) -> list[Point]:
    """Return each row's values of these keys."""
    return list(zip(*(table[key].tolist() for key in keys), strict=True)) or [()] * len(table)


def _over_time(
    estimates: Sequence[Estimate], numbers: Sequence[int], counted: bool
) -> dict[str, pd.DataFrame]:
    """Return the tables by horizon, year and period. Their index is the number of the estimate."""
    horizon = estimates[0].horizon
    mean = np.array([estimate.mean for estimate in estimates])
    error = np.array([estimate.std_error for estimate in estimates])
    exact = np.array([estimate.exact for estimate in estimates])

    def three(name: str, where: slice | int) -> dict[str, Floats]:
        parts = {name: mean, f"{name}_std_error": error, f"{name}_exact": exact}
        return {heading: values[:, where].ravel() for heading, values in parts.items()}

    summary = {
        **three("total", layout.TOTAL),
        **three("regret", layout.REGRET),
        "regret_bp_per_year": mean[:, layout.REGRET] * horizon.bp_per_year,
        "ask_cost": mean[:, layout.DISCOUNTED_ASKS] * [estimate.kappa for estimate in estimates],
        "asks": mean[:, layout.ASKS],
        "asks_exact": exact[:, layout.ASKS],
        **({"trials": [estimate.trials for estimate in estimates]} if counted else {}),
    }
    year = np.tile(np.arange(1, horizon.years + 1), len(estimates))
    reward, reward_error, exact_reward = three("mean", layout.yearly_rewards(horizon)).values()
    yearly = {
        "year": year,
        "mean": reward,
        "std_error": reward_error,
        "ci_low": reward - Z_95 * reward_error,
        "ci_high": reward + Z_95 * reward_error,
        "exact": exact_reward,
        **three("regret", layout.yearly_regrets(horizon)),
        "partial": (year == horizon.years) & horizon.last_year_is_partial,
    }
    tables = {
        "summary": pd.DataFrame(summary, numbers),
        "yearly": pd.DataFrame(yearly, np.repeat(numbers, horizon.years), copy=False),
    }
    if mean.shape[1] > (first := layout.first_period(horizon)):
        period = np.tile(np.arange(1, horizon.periods + 1), len(estimates))
        by_period = {"period": period, **three("cumulative_regret", slice(first, None))}
        tables["by_period"] = pd.DataFrame(by_period, np.repeat(numbers, horizon.periods), copy=False)
    return tables


def _over_clients(estimate: Estimate) -> dict[str, dict[str, Any]]:
    """Return the columns of the tables by quantile, θ, trial and place, where they were asked for."""
    tables: dict[str, dict[str, Any]] = {}
    if len(estimate.tallies):
        regret, above = by_investor.quantiles(estimate.tallies)
        tables["by_investor"] = {"quantile": by_investor.QUANTILES, "regret": regret, "mean_above": above}
        share, regret, error = by_investor.by_theta(estimate.tallies)
        columns = {"theta": estimate.theta, "share": share, "regret": regret, "regret_std_error": error}
        tables["by_theta"] = {name: values[share > 0] for name, values in columns.items()}
    if len(estimate.by_trial):
        total, regret, asks = estimate.by_trial.T
        trial = np.arange(len(total))
        tables["by_trial"] = {"trial": trial, "total": total, "regret": regret, "asks": asks.astype(int)}
    if len(estimate.by_place):
        count, total, squares = estimate.by_place.T
        variance = (squares - total**2 / count).clip(0) / (count - 1)
        tables["by_place"] = {
            "place": np.arange(1, len(count) + 1),
            "regret": total / count,
            "regret_std_error": np.sqrt(variance / count),
        }
    return tables


def bp_per_year(table: pd.DataFrame) -> float | None:
    """Return the basis points a year for each unit of regret, or None unless all rows have the same rate."""
    rates = (table["regret_bp_per_year"] / table["regret"])[table["regret"] > 1e-12].dropna()
    return float(rates.iloc[0]) if rates.max() - rates.min() < 1e-3 * rates.min() else None


def is_swept(column: str) -> bool:
    return column == LABEL or column.partition(".")[0] in Settings.model_fields


def cell_of(value: Any) -> Any:
    return to_yaml(value, inline=True) if isinstance(value, dict | list) else value


def in_order(cells: Iterable[Any]) -> list[Any]:
    """Return a swept key's distinct values: numbers by size, and others as they were given."""
    values = list(dict.fromkeys(cells))
    return sorted(values) if are_numbers(values) else values


def are_numbers(cells: Iterable[Any]) -> bool:
    return all(type(cell) in (int, float) for cell in cells)
