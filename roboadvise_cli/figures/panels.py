"""Giving the keys of a sweep their places in a figure."""

import math
from typing import Any, NamedTuple

from roboadvise_cli.config.labels import point_label
from roboadvise_cli.figures.curves import View
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.support.display import evenly_spaced
from roboadvise_cli.support.tabular import Table

MOST_PANELS = 12
REGRET = "Total regret (% of wealth)"


class Panel(NamedTuple):
    title: str
    table: Table


class Layout(NamedTuple):
    across: str
    second: str | None  # a line for each of its values, or the way up a heat map
    panels: list[Panel]
    title: str  # says so if panels were left out


def is_numeric(table: Table, key: str) -> bool:
    return all(type(cell) in (int, float) for cell in table[key])


def lay_out(tables: Tables, view: View, most_panels: int = MOST_PANELS) -> Layout:
    """Unless asked otherwise, the key with the most values runs across, and those with the fewest get
    panels.
    """
    table, asked = tables.summary, view.keys
    free = [key for key in tables.naming_keys if key not in asked.values()]
    free.sort(key=lambda key: (not is_numeric(table, key), -len(set(table[key]))))
    across = asked.get("x") or (free.pop(0) if free else asked.get("y") or asked["panels"])
    second = asked.get("y") or (free.pop(0) if free else None)
    apart = [key for key in (asked.get("panels"), *free) if key and key != across]
    groups: dict[tuple[Any, ...], list[int]] = {}
    for row in range(len(table["model"])):
        groups.setdefault(tuple(table[key][row] for key in apart), []).append(row)
    panels = [
        Panel(
            point_label(dict(zip(apart, point, strict=True))),
            {name: [cells[row] for row in groups[point]] for name, cells in table.items()},
        )
        for point in evenly_spaced(list(groups), max(most_panels, 2))
    ]
    cut = f" ({len(panels)} of {len(groups):,} panels)" if len(panels) < len(groups) else ""
    return Layout(across, None if second == across else second, panels, view.title + cut)


def grid_for(count: int) -> tuple[int, int]:
    """Rows and columns."""
    columns = count if count <= 3 else 2 if count == 4 else 3
    return math.ceil(count / columns), columns
