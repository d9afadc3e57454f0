"""This module holds the result tables, built from the engines' vectors."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.config.schema import Settings
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.config.write import to_yaml
from roboadvise_cli.engines import by_investor, layout
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.tabular import Table, append_rows, packed, table_of
from roboadvise_cli.support.wording import Z_95

SAME_REGRET = 1e-13  # regrets this close differ only by float noise


class Estimate(NamedTuple):
    """Holds one model at one point, as vectors laid out by `layout`. Not a number where there is no value."""

    labels: dict[str, Any]  # the swept keys, and the model
    problem: Problem
    mean: Floats
    std_error: Floats
    exact: Floats
    trials: int = 0
    tallies: Floats = np.empty(0)
    by_trial: Floats = np.empty((0, 3))


@dataclass
class Tables:
    yearly: Table = field(default_factory=dict)
    summary: Table = field(default_factory=dict)
    by_period: Table = field(default_factory=dict)  # this and the rest are empty unless asked for
    by_investor: Table = field(default_factory=dict)
    by_theta: Table = field(default_factory=dict)
    by_trial: Table = field(default_factory=dict)

    @property
    def swept_keys(self) -> list[str]:
        return [column for column in self.summary if is_swept(column)]

    @property
    def naming_keys(self) -> list[str]:
        """Return the swept keys, less those that a point's label already stands for."""
        if LABEL not in self.summary:
            return self.swept_keys
        labels = self.summary[LABEL]
        varying = (
            key
            for key in self.swept_keys
            if len({*zip(labels, self.summary[key], strict=True)}) > len({*labels})
        )
        return [LABEL, *varying]

    @property
    def points(self) -> list[tuple[Any, ...]]:
        """Return the values of the swept keys at each point."""
        return list(dict.fromkeys(zip(*(self.summary[key] for key in self.swept_keys), strict=True))) or [()]

    @property
    def points_by_key(self) -> list[tuple[Any, ...]]:
        """Return the points in the order of the first key, then of the second, and so on."""
        ranks = [{value: n for n, value in enumerate(in_order(self.summary[key]))} for key in self.swept_keys]
        return sorted(
            self.points, key=lambda point: [rank[one] for rank, one in zip(ranks, point, strict=True)]
        )

    @property
    def rows_by_regret(self) -> list[int]:
        """Return the summary's rows, best first, without the models that know θ."""
        regrets, models = self.summary["regret"], self.summary["model"]
        rivals = {model for model in set(models) if not describe(model).knows_theta}
        rows = (row for row, model in enumerate(models) if model in rivals and not math.isnan(regrets[row]))
        return sorted(rows, key=regrets.__getitem__)

    @property
    def points_by_regret(self) -> list[tuple[Any, ...]]:
        """Return the points, best first."""
        columns = [self.summary[key] for key in self.swept_keys]
        ranked = (tuple(cells[row] for cells in columns) for row in self.rows_by_regret)
        return list(dict.fromkeys([*ranked, *self.points]))

    def add(self, estimates: list[Estimate], counted: bool) -> None:
        """Add the estimates to the tables.

        Those of one horizon go in together, since NumPy is slow at one at a time.

        `counted` adds the number of trials, where `simulation.precision` makes it vary.
        """
        for (horizon, _), group in itertools.groupby(
            estimates, lambda one: (one.problem.horizon, len(one.mean))
        ):
            self._add_alike(list(group), horizon, counted)
        for one in estimates:
            if len(one.tallies):
                self._add_spread(one.labels, one.problem.choices.theta, one.tallies)
            if len(one.by_trial):
                total, regret, asks = one.by_trial.T
                columns = {
                    "trial": np.arange(len(total)),
                    "total": total,
                    "regret": regret,
                    "asks": asks.astype(int),
                }
                append_rows(
                    self.by_trial, one.labels, {name: cells.tolist() for name, cells in columns.items()}
                )

    def _add_alike(self, estimates: list[Estimate], horizon: Horizon, counted: bool) -> None:
        mean, error, exact = np.array([(one.mean, one.std_error, one.exact) for one in estimates]).swapaxes(
            0, 1
        )
        labels = {key: [one.labels[key] for one in estimates] for key in estimates[0].labels}

        def column(values: Floats) -> list[Any]:
            return packed(values.tobytes())

        def three(name: str, where: slice | int) -> Table:
            parts = {name: mean, f"{name}_std_error": error, f"{name}_exact": exact}
            return {heading: column(values[:, where]) for heading, values in parts.items()}

        def numbered(name: str, count: int) -> Table:
            table = {key: [cell for cell in cells for _ in range(count)] for key, cells in labels.items()}
            return table | {name: _counting(count) * len(estimates)}

        years = layout.yearly_rewards(horizon)
        yearly = numbered("year", horizon.years) | {
            "mean": column(mean[:, years]),
            "std_error": column(error[:, years]),
            "ci_low": column(mean[:, years] - Z_95 * error[:, years]),
            "ci_high": column(mean[:, years] + Z_95 * error[:, years]),
            "exact": column(exact[:, years]),
            **three("regret", layout.yearly_regrets(horizon)),
            "partial": ([False] * (horizon.years - 1) + [horizon.last_year_is_partial]) * len(estimates),
        }
        append_rows(self.yearly, {}, yearly)
        summary = labels | three("total", layout.TOTAL) | three("regret", layout.REGRET)
        summary |= {"asks": mean[:, layout.ASKS].tolist(), "asks_exact": exact[:, layout.ASKS].tolist()}
        summary |= {"trials": [one.trials for one in estimates]} if counted else {}
        summary |= table_of([regret_parts(one.problem, one.mean) for one in estimates])
        append_rows(self.summary, {}, summary)
        if mean.shape[1] > (first := layout.first_period(horizon)):
            periods = numbered("period", horizon.periods) | three("cumulative_regret", slice(first, None))
            append_rows(self.by_period, {}, periods)

    def _add_spread(self, labels: dict[str, Any], theta: Floats, tallies: Floats) -> None:
        regret, above = by_investor.quantiles(tallies)
        quantiles = {
            "quantile": list(by_investor.QUANTILES),
            "regret": regret.tolist(),
            "mean_above": above.tolist(),
        }
        append_rows(self.by_investor, labels, quantiles)
        share, regret, error = by_investor.by_theta(tallies)
        columns = {"theta": theta, "share": share, "regret": regret, "regret_std_error": error}
        append_rows(
            self.by_theta, labels, {name: values[share > 0].tolist() for name, values in columns.items()}
        )


def regret_parts(problem: Problem, mean: Floats) -> dict[str, float]:
    """Return the columns that put a regret in basis points a year, and tell the part of it that is κ."""
    return {
        "regret_bp_per_year": float(mean[layout.REGRET]) * problem.horizon.bp_per_year,
        "ask_cost": float(mean[layout.DISCOUNTED_ASKS]) * problem.kappa,
    }


def bp_per_year(table: Table) -> float | None:
    """Return the basis points a year for each unit of regret, or None unless all rows have the same rate."""
    pairs = zip(table.get("regret_bp_per_year", ()), table["regret"], strict=False)
    rates = [points / regret for points, regret in pairs if regret > 1e-12]
    return rates[0] if rates and max(rates) - min(rates) < 1e-3 * rates[0] else None


@lru_cache(maxsize=4)
def _counting(last: int) -> list[int]:
    """Return the numbers from 1 to `last`. The list is shared, so that rows do not hold copies of them."""
    return list(range(1, last + 1))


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
