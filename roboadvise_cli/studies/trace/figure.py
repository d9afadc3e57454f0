"""The figure of `trace`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.figures.curves import Curve, curves_of
from roboadvise_cli.figures.page import Entry, add_legend, new_stack, wrapped
from roboadvise_cli.figures.style import Style, styles_for, use_whole_ticks
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.tabular import Table

_MOST_STATES_NAMED = 8


def draw_trace(title: str, table: Table, states: Sequence[str]) -> Figure:
    every = curves_of(table, [], "weight", None)
    curves = [curve for curve in every if not describe(curve.model).clairvoyant] or every
    figure, (market, theta, *panels) = new_stack(
        title, [0.6, 0.7, *[1] * len(curves)], 2.3 + 1.3 * len(curves)
    )
    edges = np.arange(0.5, len(curves[0].rows) + 1, dtype=float)
    number = {name: place for place, name in enumerate(states)}
    market.stairs([number[name] for name in curves[0].cells("state")], edges, baseline=None, color="#555555")
    market.set(ylabel="Market", ylim=(-0.4, len(states) - 0.6), xlim=(edges[0], edges[-1]))
    if len(states) <= _MOST_STATES_NAMED:
        market.set_yticks(range(len(states)), [wrapped(name, 14) for name in states])
    theta.stairs(curves[0].numbers("theta"), edges, baseline=None, color="#555555")
    theta.set_ylabel("Her hidden θ")
    for axes, curve, style in zip(panels, curves, styles_for([curve.model for curve in curves]), strict=True):
        entries = _draw_advisor(axes, curve, style, edges)
        axes.sharey(panels[0])
    panels[-1].set_xlabel("Period")
    use_whole_ticks(panels[-1])
    add_legend(figure, entries)
    return figure


def _draw_advisor(axes: Axes, curve: Curve, style: Style, edges: Floats) -> list[Entry]:
    weights = 100 * curve.numbers("weight")
    asked = curve.numbers("asked") > 0
    best = axes.stairs(100 * curve.numbers("best_weight"), edges, baseline=None, color="#cccccc", linewidth=4)
    axes.stairs(
        np.where(asked, np.nan, weights), edges, baseline=None, color=style["color"], linewidth=1.5, zorder=2
    )
    axes.plot(curve.numbers("period")[asked], weights[asked], "o", color=style["color"], markersize=4)
    axes.set_title(
        f"{curve.label}: {asked.sum():,} asks, regret {100 * curve.numbers('regret').sum():.2f}%", loc="left"
    )
    axes.set_ylabel("Weight (%)")
    held = Line2D([], [], color="black")
    answer = Line2D([], [], color="black", marker="o", linestyle="")
    return [
        (best, "What is best for her"),
        (held, "What the advisor holds"),
        (answer, "Her answer to an ask"),
    ]
