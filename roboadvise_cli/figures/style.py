"""The look shared by every figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.runs.tables import bp_per_year
from roboadvise_cli.support.arrays import Floats

Style = dict[str, Any]

# Dashes and markers tell curves apart in greyscale.
_COLOURS = ("#762a83", "#1b8a3c", "#b8860b", "#0097a7", "#555555", "#c51b7d", "#8c510a", "#7f9c00")
_MARKERS = ("D", "v", "P", "<", "*", ">", "h", "X")
_DASHES = ("-.", "-", (0, (2.5, 1.2)), (0, (3, 1, 1, 1, 1, 1)), (0, (1.5, 1)))


def styles_for(models: Sequence[str]) -> list[Style]:
    """Return one style for each curve. A model's own goes to its first curve."""
    styles, spare = [], 0
    first_of_kind = {describe(model).name: model for model in reversed(models)}
    own = {model: dict(look) for model in first_of_kind.values() if (look := describe(model).look)}
    for index, model in enumerate(models):
        if model in own and model not in models[:index]:
            styles.append(own[model])
            continue
        every: dict[str, Any] = {"color": _COLOURS, "marker": _MARKERS, "linestyle": _DASHES}
        taken = {name: [look[name] for look in own.values()] for name in every}
        choices = {
            name: [one for one in options if one not in taken[name]] for name, options in every.items()
        }
        styles.append({name: options[spare % len(options)] for name, options in choices.items()})
        spare += 1
    return styles


def draw_curve(axes: Axes, x: Floats, y: Floats, half_width: Floats, style: Style) -> Any:
    """Draw a line and its band, and return the line for a legend."""
    if np.any(half_width > 0):
        axes.fill_between(x, y - half_width, y + half_width, color=style["color"], alpha=0.2, linewidth=0)
    look: Style = style | {"marker": style["marker"] or ("_" if len(x) == 1 else "")}
    every = max(len(x) // 12, 1)
    # Staggered, so that curves which coincide each show their markers.
    return axes.plot(x, y, **look, markevery=(len(axes.lines) * every * 2 // 5 % every, every))[0]


def use_whole_ticks(axes: Axes, most: int = 10) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(most, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def use_log_scale(axes: Axes, which: str = "y") -> None:
    axes.set(**{f"{which}scale": "log"})
    use_plain_numbers(axes.yaxis if which == "y" else axes.xaxis)


def set_scale(axes: Axes, which: str, scale: str) -> None:
    """Give an axis that has been drawn the scale `linear` or `log`, and say so in its label."""
    axis = axes.yaxis if which == "y" else axes.xaxis
    if axis.get_scale() == scale:
        return
    axes.set(**{f"{which}scale": scale})
    axes.autoscale(axis="y" if which == "y" else "x")
    label = axis.get_label_text().replace(", log scale", "").replace(" (log scale)", "")
    if scale == "log":
        use_plain_numbers(axis)
        label = f"{label[:-1]}, log scale)" if label.endswith(")") else f"{label} (log scale)"
    axis.set_label_text(label)


def use_plain_numbers(axis: Axis, spanning: Axis | None = None) -> None:
    """Label a log axis with plain numbers. A second scale gives the axis that it lies along."""
    low, high = (spanning or axis).get_view_interval()
    steps = range(1, 10) if high < 5 * low else (1, 2, 5) if high < 2000 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def add_basis_points(axes: Axes, table: pd.DataFrame, which: str = "y") -> None:
    """Add a scale in basis points a year beside an axis of total regret in percent."""
    if rate := bp_per_year(table):
        functions = (lambda percent: percent * rate / 100, lambda points: points * 100 / rate)
        twin = (
            axes.secondary_yaxis("right", functions=functions)
            if which == "y"
            else axes.secondary_xaxis("top", functions=functions)
        )
        axis = twin.yaxis if which == "y" else twin.xaxis
        axis.set_label_text("bp a year")
        if (axes.get_yscale() if which == "y" else axes.get_xscale()) == "log":
            use_plain_numbers(axis, axes.yaxis if which == "y" else axes.xaxis)
