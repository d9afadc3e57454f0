"""Figures with the points of a sweep across: totals as bars, and regret."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from roboadvise_cli.advisors.registry import model_label
from roboadvise_cli.config.labels import axis_label, is_rate, point_label, value_label
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.figures.curves import Curve, curves_of
from roboadvise_cli.figures.style import (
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

_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "ooo")
_MOST_CURVES = 9
_MOST_NAMED_POINTS = 40
_REGRET = "Total regret (% of wealth)"


def draw_totals(tables: Tables, title: str, models: list[str]) -> Figure:
    curves, keys, points = curves_of(tables.summary, [], "total", models), tables.swept_keys, tables.points
    figure, (axes,) = new_figure(title)
    width, entries = 0.8 / len(curves), []
    for index, (curve, style) in enumerate(zip(curves, styles_for([c.model for c in curves]), strict=True)):
        totals, half_widths = curve.estimate("total")
        bars = axes.bar(
            _places(curve, tables) + (index - (len(curves) - 1) / 2) * width,
            totals,
            width,
            yerr=half_widths,
            color=style["color"],
            edgecolor="white",
            hatch=_HATCHES[index % len(_HATCHES)],
            error_kw={"linewidth": 0.8},
        )
        if len(points) * len(curves) <= 18:
            axes.bar_label(bars, fmt="%.1f", fontsize=7.5, padding=2)
        entries.append((bars, curve.label))
    if len(keys) == 1 and keys != [LABEL]:
        names = [value_label(keys[0], value).removesuffix("%") for (value,) in points]
        axes.set_xlabel(axis_label(keys[0]))
    else:
        names = [point_label(dict(zip(keys, point, strict=True))) for point in points]
    axes.set_xticks(
        range(len(points)), [wrapped(name, 18) for name in names], rotation=90 * (len(points) > 6)
    )
    years = max(tables.yearly["year"])
    whole = not any(tables.yearly["partial"]) and not any(key.startswith("simulation") for key in keys)
    span = f" over {years:,} year{'s' * (years > 1)}" if whole else ""
    axes.set_ylabel(f"Total reward{span} (% of wealth)")
    axes.grid(axis="x", visible=False)
    add_legend(figure, entries)
    return figure


def draw_regret(tables: Tables, title: str, models: list[str], with_asks: bool = False) -> Figure:
    models = [name for name in models if name != "omniscient"] or models  # its regret is 0
    keys = tables.naming_keys
    numeric = [key for key in keys if all(type(cell) in (int, float) for cell in tables.summary[key])]
    if not numeric:
        return _by_name(tables, title, models)
    across = max(numeric, key=lambda key: len(set(tables.summary[key])))
    others = [key for key in keys if key != across]
    curves = curves_of(tables.summary, others, "regret", models)
    if len(curves) > _MOST_CURVES and len(keys) == len(numeric) == 2 and len(models) <= 3:
        return _as_map(tables, title, models, across, others[0])
    if all(len(curve.rows) == 1 for curve in curves):
        return _by_name(tables, title, models)
    return _against_key(curves, title, across, with_asks)


def _against_key(curves: list[Curve], title: str, key: str, with_asks: bool) -> Figure:
    figure, (axes, *beside) = new_figure(title, 1 + with_asks)
    crowded = len(curves) > _MOST_CURVES
    models = list(dict.fromkeys(curve.model for curve in curves))
    if crowded:
        by_model = dict(zip(models, styles_for(models), strict=True))
        styles = [by_model[curve.model] | {"linewidth": 0.6, "marker": "", "alpha": 0.6} for curve in curves]
    else:
        styles = styles_for([curve.model for curve in curves])
    entries = {}
    for curve, style in zip(curves, styles, strict=True):
        x, (regrets, half_widths) = _shown(curve, key), curve.estimate("regret")
        order = np.argsort(x)
        line = draw_curve(axes, x[order], regrets[order], half_widths[order] * (not crowded), style)
        each = f", a line for each {', '.join(curve.swept)}" if curve.swept else ""
        entries[model_label(curve.model) + each if crowded else curve.label] = line
        for panel in beside:
            draw_curve(panel, x[order], curve.numbers("asks")[order], 0 * x, style)
    for panel in beside:
        panel.set(xlabel=axis_label(key), ylabel="Asks over the horizon", ylim=(0, None))
    axes.set_xlabel(axis_label(key))
    x = np.concatenate([_shown(curve, key) for curve in curves])
    if 0 < x.min() < np.median(x) / 15 < x.max() / 100:
        use_log_scale(axes, "x")
    elif (x == x.round()).all():
        use_whole_ticks(axes)
    _scale_regret(axes, curves, "y")
    add_legend(figure, [(line, label) for label, line in entries.items()])
    return figure


def _by_name(tables: Tables, title: str, models: list[str]) -> Figure:
    """A row of dots for each point."""
    curves, keys, points = curves_of(tables.summary, [], "regret", models), tables.swept_keys, tables.points
    named = len(points) <= _MOST_NAMED_POINTS
    figure, (axes,) = new_figure(title, height=1.6 + 0.42 * len(points) if named else 6)
    entries: list[tuple[Any, str]] = []
    for index, (curve, style) in enumerate(zip(curves, styles_for([c.model for c in curves]), strict=True)):
        regrets, half_widths = curve.estimate("regret")
        places = _places(curve, tables) + 1 + (index - (len(curves) - 1) / 2) * 0.6 / len(curves)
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


def _as_map(tables: Tables, title: str, models: list[str], across: str, up: str) -> Figure:
    curves = curves_of(tables.summary, [], "regret", models)
    figure, panels = new_figure(title, len(curves))
    for axes, curve in zip(panels, curves, strict=True):
        (x, columns), (y, rows) = (np.unique(_shown(curve, key), return_inverse=True) for key in (across, up))
        regrets = np.full((len(y), len(x)), np.nan)
        regrets[rows, columns] = curve.estimate("regret")[0]
        image = axes.imshow(regrets, origin="lower", aspect="auto", cmap="viridis_r", interpolation="nearest")
        figure.colorbar(image, label=_REGRET)
        for axis, values in ((axes.xaxis, x), (axes.yaxis, y)):
            most = 12 if axis is axes.yaxis else 6
            steps = (digit * 10**power for power in range(6) for digit in (1, 2, 5))
            places = range(0, len(values), next(step for step in steps if len(values) <= most * step))
            axis.set_ticks(places, [f"{values[place]:.6g}" for place in places])
        axes.set(xlabel=axis_label(across), ylabel=axis_label(up), title=wrapped(curve.label, 40))
        axes.grid(visible=False)
    return figure


def _scale_regret(axes: Axes, curves: list[Curve], which: str) -> None:
    regrets = np.concatenate([curve.numbers("regret") for curve in curves])
    if regrets.max() / 1e4 < regrets.min() and np.median(regrets) < regrets.max() / 5:
        use_log_scale(axes, which)
        axes.set(**{f"{which}label": _REGRET.replace(")", ", log scale)")})
    else:
        axes.set(**{f"{which}label": _REGRET, f"{which}lim": (0, 106 * regrets.max() + 1e-9)})


def _places(curve: Curve, tables: Tables) -> Floats:
    """The number of the point that each of a curve's rows belongs to."""
    numbers, keys = {point: number for number, point in enumerate(tables.points)}, tables.swept_keys
    return np.array(
        [numbers[tuple(curve.table[key][row] for key in keys)] for row in curve.rows], dtype=float
    )


def _shown(curve: Curve, key: str) -> Floats:
    return curve.numbers(key) * (100 if is_rate(key) else 1)
