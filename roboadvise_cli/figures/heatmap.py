"""Regret over two swept keys, with the best point marked."""

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from roboadvise_cli.config.labels import point_label
from roboadvise_cli.figures.curves import View, curves_of
from roboadvise_cli.figures.page import add_legend, has_one_panel, new_figure, wrapped
from roboadvise_cli.figures.panels import MOST_PANELS, REGRET, as_grid, draw_cells, grid_for, lay_out
from roboadvise_cli.figures.style import add_basis_points, use_plain_numbers
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.support.errors import InputError


def draw_heatmap(tables: Tables, view: View) -> Figure:
    layout = lay_out(tables, view, MOST_PANELS // len(view.learners))
    if layout.second is None:
        raise InputError("a heatmap needs two swept keys besides that of its panels")
    keys = layout.across, layout.second
    maps = [
        (panel.title, curve)
        for model in view.learners
        for panel in layout.panels
        for curve in curves_of(panel.table, [], "regret", [model])
    ]
    rows, columns = grid_for(len(maps))
    if len(view.learners) > 1 and 1 < len(layout.panels) <= 4:
        rows, columns = len(view.learners), len(layout.panels)
    figure, panels = new_figure(view.title, columns, 0.6 + 3.4 * rows, rows, layout.remark, len(maps))
    narrow = figure.get_figwidth() < 2.5 * columns
    # One scale for all, so that a colour means the same everywhere.
    every = 100 * np.concatenate([curve.numbers("regret") for _, curve in maps])
    wide = every.max() / 1e4 < every.min() < every.max() / 8
    scale = (LogNorm if wide else Normalize)(every.min(), every.max())
    for axes, (title, curve) in zip(panels, maps, strict=True):
        up, across = as_grid(axes, {key: curve.cells(key) for key in keys}, *keys)
        regrets = 100 * curve.numbers("regret")
        image = draw_cells(axes, (up, across), regrets, cmap="viridis_r", norm=scale)
        best = int(regrets.argmin())
        (star,) = axes.plot(
            across[best], up[best], "*", markersize=11, color="white", markeredgecolor="black"
        )
        name = ", ".join(filter(None, (curve.label, title)))
        where = point_label({key: curve.cells(key)[best] for key in keys})
        axes.set_title(wrapped(name, 40) + ("" if narrow else "\n" + wrapped(f"best at {where}", 40)))
    side = "bottom" if narrow else "right"
    bar = figure.colorbar(image, ax=panels, label=REGRET, location=side, pad=0.03, aspect=40).ax
    if wide:
        use_plain_numbers(bar.xaxis if narrow else bar.yaxis)
    if not narrow:
        bar.yaxis.set(ticks_position="left", label_position="left")
    add_basis_points(bar, tables.summary, "x" if narrow else "y")
    if not has_one_panel():  # there it would cover the map
        add_legend(figure, [(star, "Least regret")])
    return figure
