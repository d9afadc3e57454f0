"""Cut a result table into the curves of a figure."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from roboadvise_cli.advisors.registry import describe, model_label
from roboadvise_cli.config.labels import is_rate, point_label
from roboadvise_cli.runs.tables import SAME_REGRET, Tables, cells_of
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.wording import Z_95


class View(NamedTuple):
    """What the user wants of a figure."""

    title: str
    models: list[str]
    keys: dict[str, str]  # the swept keys asked for as x, y and panels
    close_up: bool = True

    @property
    def learners(self) -> list[str]:
        """Return the models whose regret is not 0 by definition."""
        return [name for name in self.models if not describe(name).knows_theta] or self.models


@dataclass(frozen=True)
class Curve:
    model: str
    swept: dict[str, Any]  # only the keys that tell it from its model's other curves
    table: pd.DataFrame
    rows: list[int]

    @cached_property
    def label(self) -> str:
        return ", ".join(
            filter(None, (model_label(self.model, self.table["model"].unique()), point_label(self.swept)))
        )

    def cells(self, column: str) -> list[Any]:
        return list(self.table[column].iloc[self.rows].tolist())

    def numbers(self, column: str) -> Floats:
        return np.array(self.cells(column), dtype=float)

    def shown(self, key: str) -> Floats:
        """Return a swept key's values, in the unit of its axis."""
        return self.numbers(key) * (100 if is_rate(key) else 1)

    def places(self, tables: Tables) -> Floats:
        """Return the number of the point that each row belongs to."""
        numbers = {point: number for number, point in enumerate(tables.points)}
        points = cells_of(self.table.iloc[self.rows], tables.swept_keys)
        return np.array([numbers[point] for point in points], dtype=float)

    def estimate(self, column: str) -> tuple[Floats, Floats]:
        """Return the values in percent, and half the width of their 95% intervals."""
        error = "std_error" if column == "mean" else f"{column}_std_error"
        return 100 * self.numbers(column), 100 * Z_95 * self.numbers(error)


def curves_of(table: pd.DataFrame, keys: list[str], column: str, models: list[str] | None) -> list[Curve]:
    """Return a curve for each model and each value of the keys that its `column` depends on."""
    groups: dict[str, dict[tuple[Any, ...], list[int]]] = {}
    values = table[column].tolist()
    for row, (model, point) in enumerate(zip(table["model"].tolist(), cells_of(table, keys), strict=True)):
        if (models is None or model in models) and not math.isnan(values[row]):
            groups.setdefault(model, {}).setdefault(point, []).append(row)
    curves = []
    for model, points in groups.items():
        kept = list(range(len(keys)))
        for index in reversed(range(len(keys))):
            fewer = [place for place in kept if place != index]
            if (merged := _merged(points, fewer, values)) is not None:
                kept, points = fewer, merged
        for point, rows in points.items():
            curves.append(Curve(model, {keys[place]: point[place] for place in kept}, table, rows))
    return curves


def _merged(
    points: dict[tuple[Any, ...], list[int]], kept: list[int], values: list[float]
) -> dict[tuple[Any, ...], list[int]] | None:
    """Return one point for each value of the kept keys, or None if that would hide a difference."""
    first: dict[tuple[Any, ...], tuple[Any, ...]] = {}
    for point, rows in points.items():
        twin = points[first.setdefault(tuple(point[place] for place in kept), point)]
        if len(twin) != len(rows) or any(
            abs(values[a] - values[b]) > SAME_REGRET for a, b in zip(twin, rows, strict=True)
        ):
            return None
    return {point: points[point] for point in first.values()}
