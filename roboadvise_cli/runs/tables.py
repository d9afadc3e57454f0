"""The result tables, built from the engines' vectors."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from roboadvise_cli.config.schema import Settings
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.config.write import to_yaml
from roboadvise_cli.engines import layout
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.tabular import Table, append_rows

Z_95 = 1.959963984540054


class Estimate(NamedTuple):
    """One model at one point, as vectors laid out by `layout`. Not a number where there is no value."""

    mean: Floats
    std_error: Floats
    exact: Floats


@dataclass
class Tables:
    yearly: Table = field(default_factory=dict)
    summary: Table = field(default_factory=dict)
    by_period: Table = field(default_factory=dict)  # empty unless asked for

    @property
    def swept_keys(self) -> list[str]:
        return [column for column in self.summary if is_swept(column)]

    @property
    def naming_keys(self) -> list[str]:
        """The swept keys, less those that a point's label already stands for."""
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
        """The values of the swept keys at each point."""
        return list(dict.fromkeys(zip(*(self.summary[key] for key in self.swept_keys), strict=True))) or [()]

    def add(self, swept: dict[str, Any], model: str, horizon: Horizon, estimate: Estimate) -> None:
        labels = {key: _cell(value) for key, value in swept.items()} | {"model": model}
        mean, error, exact = estimate

        def three(name: str, where: slice) -> Table:
            columns = {name: mean, f"{name}_std_error": error, f"{name}_exact": exact}
            return {column: vector[where].tolist() for column, vector in columns.items()}

        years = layout.yearly_rewards(horizon)
        yearly: Table = {
            "year": list(range(1, horizon.years + 1)),
            "mean": mean[years].tolist(),
            "std_error": error[years].tolist(),
            "ci_low": (mean[years] - Z_95 * error[years]).tolist(),
            "ci_high": (mean[years] + Z_95 * error[years]).tolist(),
            "exact": exact[years].tolist(),
            **three("regret", layout.yearly_regrets(horizon)),
            "partial": [False] * (horizon.years - 1) + [horizon.last_year_is_partial],
        }
        append_rows(self.yearly, labels, yearly)
        summary = {
            **three("total", slice(layout.TOTAL, layout.TOTAL + 1)),
            **three("regret", slice(layout.REGRET, layout.REGRET + 1)),
            "asks": [float(mean[layout.ASKS])],
            "asks_exact": [float(exact[layout.ASKS])],
        }
        append_rows(self.summary, labels, summary)
        if len(mean) > (first := layout.first_period(horizon)):
            periods: Table = {"period": list(range(1, horizon.periods + 1))}
            append_rows(self.by_period, labels, periods | three("cumulative_regret", slice(first, None)))


def is_swept(column: str) -> bool:
    return column == LABEL or column.partition(".")[0] in Settings.model_fields


def _cell(value: Any) -> Any:
    return to_yaml(value, inline=True) if isinstance(value, dict | list) else value
