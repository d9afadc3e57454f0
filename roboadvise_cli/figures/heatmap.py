"""Regret over two swept keys, with the best point marked."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from roboadvise_cli.config.labels import axis_label, point_label, value_label
from roboadvise_cli.figures.curves import Curve, View, curves_of
from roboadvise_cli.figures.panels import MOST_PANELS, REGRET, grid_for, is_numeric, lay_out
from roboadvise_cli.figures.style import add_legend, new_figure, wrapped
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.support.errors import InputError


def draw_heatmap(tables: Tables, view: View) -> Figure:
    layout = lay_out(tables, view, MOST_PANELS // len(view.learners))
    if layout.second is None:
        raise InputError("a heatmap needs two swept keys besides that of its panels")
    maps = [
        (panel.title, curve)
        for model in view.learners
        for panel in layout.panels
        for curve in curves_of(panel.table, [], "regret", [model])
    ]
    rows, columns = grid_for(len(maps))
    if len(view.learners) > 1 and 1 < len(layout.panels) <= 4:
        rows, columns = len(view.learners), len(layout.panels)
    figure, panels = new_figure(layout.title, columns, 0.6 + 3.4 * rows, rows)
    for axes, (title, curve) in zip(panels, maps, strict=False):
        # One scale for a model's panels, so that they can be compared.
        regrets = 100 * np.concatenate(
            [other.numbers("regret") for _, other in maps if other.model == curve.model]
        )
        image, star, best = _draw_map(
            axes, curve, layout.across, layout.second, (regrets.min(), regrets.max())
        )
        figure.colorbar(image, ax=axes, label=REGRET)
        axes.set_title(
            wrapped(", ".join(filter(None, (curve.label, title))), 40) + "\n" + wrapped(f"best at {best}", 40)
        )
    for axes in panels[len(maps) :]:
        axes.remove()
    add_legend(figure, [(star, "Least regret")])
    return figure


def _draw_map(
    axes: Axes, curve: Curve, across: str, up: str, scale: tuple[float, float]
) -> tuple[Any, Any, str]:
    places = []
    for axis, key, most in ((axes.yaxis, up, 12), (axes.xaxis, across, 6)):
        values = list(dict.fromkeys(curve.cells(key)))
        numeric = is_numeric(curve.table, key)
        number = {value: place for place, value in enumerate(sorted(values) if numeric else values)}
        steps = (digit * 10**power for power in range(6) for digit in (1, 2, 5))
        ticks = list(number)[:: next(step for step in steps if len(number) <= most * step)]
        axis.set_ticks(
            [number[value] for value in ticks],
            [wrapped(value_label(key, value).removesuffix("%"), 12) for value in ticks],
        )
        axis.set_label_text(axis_label(key))
        places.append(np.array([number[value] for value in curve.cells(key)]))
    regrets = 100 * curve.numbers("regret")
    grid = np.full([place.max() + 1 for place in places], np.nan)
    grid[tuple(places)], best = regrets, int(regrets.argmin())
    image = axes.imshow(
        grid,
        "viridis_r",
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        vmin=scale[0],
        vmax=scale[1],
    )
    (star,) = axes.plot(
        places[1][best], places[0][best], "*", markersize=13, color="white", markeredgecolor="black"
    )
    axes.grid(visible=False)
    return image, star, point_label({key: curve.cells(key)[best] for key in (across, up)})
