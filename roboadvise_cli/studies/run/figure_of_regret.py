"""Draw regret across the points of a sweep: as curves, as rows of dots, or as a map over two
keys.
"""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from roboadvise_cli.advisors.registry import model_label
from roboadvise_cli.config.labels import key_label, point_label
from roboadvise_cli.figures.curves import Curve, View, curves_of
from roboadvise_cli.figures.page import (
    Entry,
    add_legend,
    given_panels,
    name_rows,
    new_figure,
    small_font,
    wrapped,
)
from roboadvise_cli.figures.panels import (
    MOST_PANELS,
    REGRET,
    Layout,
    as_grid,
    draw_cells,
    grid_for,
    lay_out,
    places_across,
    scale_key,
    scale_regret,
)
from roboadvise_cli.figures.style import Style, add_basis_points, draw_curve, styles_for, use_plain_numbers
from roboadvise_cli.runs.tables import Tables, are_numbers, in_order
from roboadvise_cli.studies.run.best import best_rows, world_keys
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.wording import evenly_spaced

_MOST_CURVES = 9
_MOST_NAMED_POINTS = 40
_MOST_VALUES = 64  # cells of a map that are large enough to show their values


def draw_regret(tables: Tables, view: View, with_asks: bool = False) -> Figure:
    keys = tables.naming_keys
    if not view.keys and not any(are_numbers(tables.summary[key]) for key in keys):
        return _by_name(tables, view.title, view.learners)
    layout = lay_out(tables, view, MOST_PANELS // 3 if with_asks else MOST_PANELS)
    curves = [
        curves_of(panel.table, [layout.second] if layout.second else [], "regret", view.learners)
        for panel in layout.panels
    ]
    two_numbers = len(keys) == 2 and all(are_numbers(tables.summary[key]) for key in keys)
    if (
        two_numbers
        and len(curves[0]) > _MOST_CURVES
        and len(view.learners) <= 3
        and not (view.keys or with_asks)
    ):
        return draw_heatmap(tables, view)
    if not view.keys and all(len(curve.rows) == 1 for some in curves for curve in some):
        return _by_name(tables, view.title, view.learners)
    return _against_key(tables, view.title, layout, curves, with_asks)


def _against_key(
    tables: Tables, title: str, layout: Layout, curves: list[list[Curve]], with_asks: bool
) -> Figure:
    every = [curve for some in curves for curve in some]
    rows, columns = (len(curves), 2) if with_asks else grid_for(len(curves))
    height, count = 4.0 if rows == 1 else 0.6 + 3 * rows, len(curves) * (1 + with_asks)
    figure, panels = new_figure(title, columns, height, rows, layout.remark, count)
    styles, entries = _styles(every, layout.second)
    for number, (panel, some) in enumerate(zip(layout.panels, curves, strict=True)):
        axes, *beside = panels[number * (1 + with_asks) :][: 1 + with_asks]
        for curve in some:
            x = places_across(curve, tables, layout.across)
            regrets, half_widths = curve.estimate("regret")
            order = np.argsort(x)
            draw_curve(axes, x[order], regrets[order], half_widths[order], styles[curve.label])
            for asks in beside:
                draw_curve(asks, x[order], curve.numbers("asks")[order], 0 * x, styles[curve.label])
        scale_regret(axes, every, "y", tables.summary)
        for asks in beside:
            asks.set(ylabel="Asks over the horizon", ylim=(0, None))
        for each in (axes, *beside):
            each.set_title(wrapped(panel.title, 45))
            scale_key(each, tables, layout.across)
    add_legend(figure, entries)
    return figure


def _styles(curves: list[Curve], key: str | None) -> tuple[dict[str, Style], list[Entry]]:
    """Return the style of each curve by its label, and the legend.

    With many curves, colour stands for the key's value and dashes for the model.
    """
    distinct = list({curve.label: curve for curve in curves}.values())
    varied = {curve.model for curve in distinct if curve.swept}
    if key is None or (len(distinct) <= _MOST_CURVES and len(varied) < 2):
        looks = styles_for([curve.model for curve in distinct])
        styles = {curve.label: style for curve, style in zip(distinct, looks, strict=True)}
        return styles, [(Line2D([], [], **style), label) for label, style in styles.items()]
    models = list(dict.fromkeys(curve.model for curve in distinct))
    values = in_order(curve.swept[key] for curve in distinct if curve.swept)
    colours = {
        value: colormaps["viridis"](0.9 * place / max(len(values) - 1, 1))
        for place, value in enumerate(values)
    }
    by_model: dict[str, Style] = {
        model: look | {"color": "#555555"} for model, look in zip(models, styles_for(models), strict=True)
    }
    styles = {
        curve.label: by_model[curve.model] | ({"color": colours[curve.swept[key]]} if curve.swept else {})
        for curve in distinct
    }
    entries = [(Line2D([], [], **look), model_label(model, models)) for model, look in by_model.items()]
    entries += [
        (Line2D([], [], color=colours[value], linewidth=3), point_label({key: value}))
        for value in evenly_spaced(values, 10)
    ]
    return styles, entries


def _by_name(tables: Tables, title: str, models: list[str]) -> Figure:
    """Draw a row of dots for each point."""
    curves = curves_of(tables.summary, [], "regret", models)
    keys = tables.swept_keys
    points = tables.points
    named = len(points) <= _MOST_NAMED_POINTS
    figure, (axes,) = new_figure(title, height=1.6 + 0.42 * len(points) if named else 6)
    entries: list[tuple[Any, str]] = []
    for index, (curve, style) in enumerate(zip(curves, styles_for([c.model for c in curves]), strict=True)):
        regrets, half_widths = curve.estimate("regret")
        places = curve.places(tables) + 1 + (index - (len(curves) - 1) / 2) * 0.6 / len(curves)
        look = {"color": style["color"], "marker": style["marker"] or "|", "markersize": 6 if named else 2}
        dots = axes.errorbar(regrets, places, xerr=np.nan_to_num(half_widths), linestyle="", **look)
        entries.append((dots[0], curve.label))
    if named:
        shown = tables.naming_keys
        names = [point_label({key: point[keys.index(key)] for key in shown}) for point in points]
        name_rows(axes, names, 1)
        axes.grid(axis="y", visible=False)
        for row in range(1, len(points) + 1, 2):
            axes.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", zorder=0)
    else:
        axes.set_ylabel("Point of the sweep")
    axes.set_ylim(len(points) + 0.5, 0.5)
    scale_regret(axes, curves, "x", tables.summary)
    add_legend(figure, entries)
    return figure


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
    starred = best_rows(tables)
    for axes, (title, curve) in zip(panels, maps, strict=True):
        up, across = as_grid(axes, curve.table.iloc[curve.rows], *keys)
        regrets = 100 * curve.numbers("regret")
        image = draw_cells(axes, (up, across), regrets, cmap="viridis_r", norm=scale)
        best = np.isin(curve.table.index[curve.rows], starred)
        (star,) = axes.plot(
            across[best], up[best] + 0.28, "*", markersize=9, color="white", markeredgecolor="black"
        )
        if (up.max() + 1) * (across.max() + 1) <= _MOST_VALUES:
            for x, y, regret in zip(across, up, regrets, strict=True):
                colour = "white" if scale(regret) > 0.5 else "black"
                axes.text(
                    x, y, f"{regret:#.3g}", ha="center", va="center", color=colour, fontsize=small_font()
                )
        axes.set_title(wrapped(", ".join(filter(None, (curve.label, title))), 40))
    side = "bottom" if narrow else "right"
    bar = figure.colorbar(image, ax=panels, label=REGRET, location=side, pad=0.03, aspect=40).ax
    if wide:
        use_plain_numbers(bar.xaxis if narrow else bar.yaxis)
    if not narrow:
        bar.yaxis.set(ticks_position="left", label_position="left")
    add_basis_points(bar, tables.summary, "x" if narrow else "y")
    if starred and given_panels() != 1:  # there it would cover the map
        world = " and ".join(map(key_label, world_keys(tables)))
        add_legend(figure, [(star, f"Least regret for its {world}" if world else "Least regret")])
    return figure
