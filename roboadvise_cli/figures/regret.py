"""Regret across the points of a sweep."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from roboadvise_cli.advisors.registry import model_label
from roboadvise_cli.config.labels import axis_label, is_rate, point_label, value_label
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.figures.curves import Curve, View, curves_of
from roboadvise_cli.figures.heatmap import draw_heatmap
from roboadvise_cli.figures.panels import MOST_PANELS, REGRET, Layout, grid_for, is_numeric, lay_out
from roboadvise_cli.figures.style import (
    Entry,
    Style,
    add_basis_points,
    add_legend,
    draw_curve,
    new_figure,
    styles_for,
    use_log_scale,
    use_whole_ticks,
    wrapped,
)
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.display import evenly_spaced

_MOST_CURVES = 9
_MOST_NAMED_POINTS = 40


def draw_regret(tables: Tables, view: View, with_asks: bool = False) -> Figure:
    keys = tables.naming_keys
    if not view.keys and not any(is_numeric(tables.summary, key) for key in keys):
        return _by_name(tables, view.title, view.learners)
    layout = lay_out(tables, view, MOST_PANELS // 3 if with_asks else MOST_PANELS)
    curves = [
        curves_of(panel.table, [layout.second] if layout.second else [], "regret", view.learners)
        for panel in layout.panels
    ]
    two_numbers = len(keys) == 2 and all(is_numeric(tables.summary, key) for key in keys)
    if (
        two_numbers
        and len(curves[0]) > _MOST_CURVES
        and len(view.learners) <= 3
        and not (view.keys or with_asks)
    ):
        return draw_heatmap(tables, view)
    if not view.keys and all(len(curve.rows) == 1 for some in curves for curve in some):
        return _by_name(tables, view.title, view.learners)
    return _against_key(tables, layout, curves, with_asks)


def _against_key(tables: Tables, layout: Layout, curves: list[list[Curve]], with_asks: bool) -> Figure:
    every = [curve for some in curves for curve in some]
    rows, columns = (len(curves), 2) if with_asks else grid_for(len(curves))
    figure, panels = new_figure(layout.title, columns, 4.0 if rows == 1 else 0.6 + 3 * rows, rows)
    styles, entries = _styles(every, layout.second)
    used = panels[: len(curves) * (1 + with_asks)]
    for number, (panel, some) in enumerate(zip(layout.panels, curves, strict=True)):
        axes, *beside = used[number * (1 + with_asks) :][: 1 + with_asks]
        for curve in some:
            x = _across(curve, tables, layout.across)
            regrets, half_widths = curve.estimate("regret")
            order = np.argsort(x)
            draw_curve(axes, x[order], regrets[order], half_widths[order], styles[curve.label])
            for asks in beside:
                draw_curve(asks, x[order], curve.numbers("asks")[order], 0 * x, styles[curve.label])
        _scale_regret(axes, every, "y")
        for asks in beside:
            asks.set(ylabel="Asks over the horizon", ylim=(0, None))
        for each in (axes, *beside):
            each.set_title(wrapped(panel.title, 45))
            _scale_key(each, tables, layout.across)
    for axes in panels[len(used) :]:
        axes.remove()
    add_legend(figure, entries)
    return figure


def _styles(curves: list[Curve], key: str | None) -> tuple[dict[str, Style], list[Entry]]:
    """By label, and the legend.

    With many curves, colour stands for the key's value and dashes for the model.
    """
    distinct = list({curve.label: curve for curve in curves}.values())
    varied = {curve.model for curve in distinct if curve.swept}
    if key is None or (len(distinct) <= _MOST_CURVES and len(varied) < 2):
        looks = styles_for([curve.model for curve in distinct])
        styles = {curve.label: style for curve, style in zip(distinct, looks, strict=True)}
        return styles, [(Line2D([], [], **style), label) for label, style in styles.items()]
    models = list(dict.fromkeys(curve.model for curve in distinct))
    values = list(dict.fromkeys(curve.swept[key] for curve in distinct if curve.swept))
    values = sorted(values) if is_numeric(curves[0].table, key) else values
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


def _across(curve: Curve, tables: Tables, key: str) -> Floats:
    if is_numeric(tables.summary, key):
        return curve.shown(key)
    values = list(dict.fromkeys(tables.summary[key]))
    return np.array([values.index(value) for value in curve.cells(key)], dtype=float)


def _scale_key(axes: Axes, tables: Tables, key: str) -> None:
    axes.set_xlabel("" if key == LABEL else axis_label(key))
    values = list(dict.fromkeys(tables.summary[key]))
    if not is_numeric(tables.summary, key):
        axes.set_xticks(
            range(len(values)),
            [wrapped(value_label(key, value), 14) for value in values],
            rotation=90 if len(values) > 5 else 0,
        )
        return
    x = np.array(values) * (100 if is_rate(key) else 1)
    if 0 < x.min() < np.median(x) / 15 < x.max() / 100:
        use_log_scale(axes, "x")
    elif (x == x.round()).all():
        use_whole_ticks(axes)


def _by_name(tables: Tables, title: str, models: list[str]) -> Figure:
    """A row of dots for each point."""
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
        axes.set_yticks(range(1, len(points) + 1), [wrapped(name, 34) for name in names])
        axes.grid(axis="y", visible=False)
        for row in range(1, len(points) + 1, 2):
            axes.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", zorder=0)
    else:
        axes.set_ylabel("Point of the sweep")
    axes.set_ylim(len(points) + 0.5, 0.5)
    _scale_regret(axes, curves, "x")
    add_legend(figure, entries)
    return figure


def _scale_regret(axes: Axes, curves: list[Curve], which: str) -> None:
    regrets = np.concatenate([curve.numbers("regret") for curve in curves])
    if regrets.max() / 1e4 < regrets.min() and np.median(regrets) < regrets.max() / 5:
        axes.set(**{f"{which}lim": (85 * regrets.min(), 118 * regrets.max())})
        use_log_scale(axes, which)
        axes.set(**{f"{which}label": REGRET.replace(")", ", log scale)")})
    else:
        axes.set(**{f"{which}label": REGRET, f"{which}lim": (0, 106 * regrets.max() + 1e-9)})
    add_basis_points(axes, curves[0].table, which)
