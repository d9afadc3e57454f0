"""The look shared by every figure."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.figures.canvas import Canvas
from roboadvise_cli.runs.tables import bp_per_year
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.tabular import Table

Style = dict[str, Any]
Entry = tuple[Any, str]  # of a legend: what was drawn, and its label

# Dashes and markers tell curves apart in greyscale.
_COLOURS = ("#762a83", "#1b8a3c", "#b8860b", "#0097a7", "#555555", "#c51b7d", "#8c510a", "#7f9c00")
_MARKERS = ("D", "v", "P", "<", "*", ">", "h", "X")
_DASHES = ("-.", "-", (0, (5, 1.5)), (0, (3, 1, 1, 1, 1, 1)), (0, (1.5, 1)))


def new_figure(title: str, panels: int = 1, height: float = 4.0, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Canvas(figsize=(6.4 if panels == 1 else 4.4 * panels, height), layout="constrained")
    figure.suptitle(wrapped(title, 60), fontweight="bold", fontsize=11)
    return figure, list(figure.subplots(rows, panels, squeeze=False).ravel())


def add_legend(figure: Figure, entries: Sequence[Entry]) -> None:
    """Below the axes, clear of the data. Given outright, a label that starts with `_` is kept."""
    labels = [wrapped(label, 60) for _, label in entries]
    fitting = max(int(figure.get_figwidth() / (0.75 + 0.07 * max(map(len, labels)))), 1)
    rows = -(-len(labels) // fitting)
    figure.set_figheight(figure.get_figheight() + 0.2 * rows)
    legend = figure.legend(
        [handle for handle, _ in entries],
        [" "] * len(labels),
        loc="outside lower center",
        ncols=-(-len(labels) // rows),
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.wrap(text, width, max_lines=4, placeholder=" …"))


def styles_for(models: Sequence[str]) -> list[Style]:
    """One style for each curve. A model's own goes to its first curve."""
    styles, spare = [], 0
    own = {model: dict(look) for model in models if (look := describe(model).look)}
    for index, model in enumerate(models):
        if model in own and model not in models[:index]:
            styles.append(own[model])
            continue
        taken = {look["color"] for look in own.values()}
        colours = [colour for colour in _COLOURS if colour not in taken]
        choices = {"color": colours, "marker": _MARKERS, "linestyle": _DASHES}
        styles.append({name: options[spare % len(options)] for name, options in choices.items()})
        spare += 1
    return styles


def draw_curve(axes: Axes, x: Floats, y: Floats, half_width: Floats, style: Style) -> Any:
    """A line and its band. Returns the line, for a legend."""
    if np.any(half_width > 0):
        axes.fill_between(x, y - half_width, y + half_width, color=style["color"], alpha=0.2, linewidth=0)
    look: Style = style | {"marker": style["marker"] or ("_" if len(x) == 1 else "")}
    every = max(len(x) // 12, 1)
    # Staggered, so that curves which coincide each show their markers.
    return axes.plot(x, y, **look, markevery=(len(axes.lines) * every * 2 // 5 % every, every))[0]


def use_whole_ticks(axes: Axes, most: int = 10) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(most, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def use_log_scale(axes: Axes, which: str = "y") -> None:
    """With plain numbers at the ticks."""
    axes.set(**{f"{which}scale": "log"})
    axis, (low, high) = (axes.yaxis, axes.get_ylim()) if which == "y" else (axes.xaxis, axes.get_xlim())
    steps = range(1, 10) if high < 5 * low else (1, 2, 5) if high < 2000 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def add_basis_points(axes: Axes, table: Table, which: str = "y") -> None:
    """Beside an axis of total regret in percent, the same in basis points a year."""
    if rate := bp_per_year(table):
        functions = (lambda percent: percent * rate / 100, lambda points: points * 100 / rate)
        twin = (
            axes.secondary_yaxis("right", functions)
            if which == "y"
            else axes.secondary_xaxis("top", functions)
        )
        axis = twin.yaxis if which == "y" else twin.xaxis
        axis.set_label_text("bp a year")
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axis.set_minor_formatter(NullFormatter())
