"""Give the keys of a sweep their places in a figure."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from roboadvise_cli.config.labels import axis_label, is_rate, point_label, value_label
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.figures.curves import Curve, View
from roboadvise_cli.figures.page import wrapped
from roboadvise_cli.figures.style import add_basis_points, use_log_scale, use_whole_ticks
from roboadvise_cli.runs.tables import Tables, are_numbers, cells_of, in_order
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.wording import evenly_spaced

MOST_PANELS = 12
REGRET = "Total regret (% of wealth)"


class Panel(NamedTuple):
    title: str
    table: pd.DataFrame


class Layout(NamedTuple):
    across: str
    second: str | None  # a line for each of its values, or the way up a heat map
    panels: list[Panel]
    remark: str  # says so if panels were left out


def lay_out(tables: Tables, view: View, most_panels: int = MOST_PANELS) -> Layout:
    """Return the layout of a sweep.

    By default the key with the most values runs across, and those with the fewest get panels.
    """
    table, asked = tables.summary, view.keys
    free = [key for key in tables.naming_keys if key not in asked.values()]
    free.sort(key=lambda key: (not are_numbers(table[key]), -len(set(table[key]))))
    across = asked.get("x") or (free.pop(0) if free else asked.get("y") or asked["panels"])
    second = asked.get("y") or (free.pop(0) if free else None)
    apart = [key for key in (asked.get("panels"), *free) if key and key != across]
    groups: dict[tuple[Any, ...], list[int]] = {}
    for row, point in enumerate(cells_of(table, apart)):
        groups.setdefault(point, []).append(row)
    panels = [
        Panel(
            point_label(dict(zip(apart, point, strict=True))),
            table.iloc[groups[point]],
        )
        for point in evenly_spaced(list(groups), max(most_panels, 2))
    ]
    cut = f" ({len(panels)} of {len(groups):,} panels)" if len(panels) < len(groups) else ""
    return Layout(across, None if second == across else second, panels, cut)


def grid_for(count: int) -> tuple[int, int]:
    """Return the rows and columns for so many panels."""
    columns = count if count <= 3 else 2 if count == 4 else 3
    return math.ceil(count / columns), columns


def places_across(curve: Curve, tables: Tables, key: str) -> Floats:
    if are_numbers(tables.summary[key]):
        return curve.shown(key)
    values = list(dict.fromkeys(tables.summary[key]))
    return np.array([values.index(value) for value in curve.cells(key)], dtype=float)


def scale_key(axes: Axes, tables: Tables, key: str) -> None:
    axes.set_xlabel("" if key == LABEL else axis_label(key))
    values = list(dict.fromkeys(tables.summary[key]))
    if not are_numbers(tables.summary[key]):
        axes.set_xticks(
            range(len(values)),
            [wrapped(value_label(key, value), 14) for value in values],
            rotation=90 if len(values) > 5 else 0,
        )
        return
    x = np.array(values) * (100 if is_rate(key) else 1)
    spread_out = len(x) > 2 and 0 < 30 * x.min() <= x.max() and np.ptp(np.diff(np.log(np.sort(x)))) < 0.3
    if spread_out or 0 < x.min() < np.median(x) / 15 < x.max() / 100:
        use_log_scale(axes, "x")
    elif (x == x.round()).all():
        use_whole_ticks(axes)


def scale_regret(axes: Axes, curves: list[Curve], which: str, summary: pd.DataFrame) -> None:
    regrets = np.concatenate([curve.numbers("regret") for curve in curves])
    bands = [
        np.nansum(one.estimate("regret"), axis=0) / 100 for one in curves if "regret_std_error" in one.table
    ]
    top = np.concatenate([regrets, *bands]).max()
    if regrets.max() / 1e4 < regrets.min() and np.median(regrets) < regrets.max() / 5:
        axes.set(**{f"{which}lim": (85 * regrets.min(), max(118 * regrets.max(), 102 * top))})
        use_log_scale(axes, which)
        axes.set(**{f"{which}label": REGRET.replace(")", ", log scale)")})
    else:
        least = None if getattr(axes, f"get_{which}scale")() == "log" else 0  # the caller's axes may be
        axes.set(
            **{f"{which}label": REGRET, f"{which}lim": (least, max(106 * regrets.max(), 102 * top) + 1e-9)}
        )
    add_basis_points(axes, summary, which)


def as_grid(axes: Axes, table: pd.DataFrame, across: str, up: str) -> tuple[Ints, Ints]:
    """Label the axes of a map over two keys. Gives each row's place up and across."""
    places = []
    for axis, key, most in ((axes.yaxis, up, 12), (axes.xaxis, across, 6)):
        number = {value: place for place, value in enumerate(in_order(table[key]))}
        steps = (digit * 10**power for power in range(6) for digit in (1, 2, 5))
        ticks = list(number)[:: next(step for step in steps if len(number) <= most * step)]
        labels = [wrapped(value_label(key, value).removesuffix("%"), 12) for value in ticks]
        axis.set_ticks([number[value] for value in ticks], labels)
        axis.set_label_text("" if key == LABEL else axis_label(key))
        places.append(np.array([number[value] for value in table[key]]))
    axes.grid(visible=False)
    return places[0], places[1]


def draw_cells(axes: Axes, places: tuple[Ints, Ints], values: Any, **colours: Any) -> Any:
    grid = np.full([place.max() + 1 for place in places], np.nan)
    grid[places] = values
    return axes.imshow(grid, origin="lower", aspect="auto", interpolation="nearest", **colours)
