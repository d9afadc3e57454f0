"""Draw the figure of `trace`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.figures.curves import Curve, curves_of
from roboadvise_cli.figures.page import Entry, add_legend, new_stack, wrapped
from roboadvise_cli.figures.style import Style, styles_for, use_whole_ticks
from roboadvise_cli.support.arrays import Floats

_MOST_STATES_NAMED = 8
_EVENTS: dict[str, tuple[str, Style]] = {
    "answered": ("Her answer to an ask", {"marker": "o", "markersize": 4}),
    "ignored": ("An ask that she ignored", {"marker": "x", "markersize": 6, "markeredgewidth": 1.3}),
    "unasked": ("Her answer, unasked", {"marker": "^", "markersize": 6, "markerfacecolor": "white"}),
}


def draw_trace(title: str, table: pd.DataFrame, states: Sequence[str]) -> Figure:
    every = curves_of(table, [], "weight", None)
    curves = [curve for curve in every if not describe(curve.model).knows_theta] or every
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
    # Advisors who assume one market take the same states.
    for taken in {tuple(curve.cells("state_taken")) for curve in curves} - {tuple(curves[0].cells("state"))}:
        steps = [number[name] + 0.12 for name in taken]
        line = market.stairs(steps, edges, baseline=None, color="#d95f02", linewidth=0.9)
        entries[2:] = [(line, "The state as the advisor took it")]
    panels[-1].set_xlabel("Period")
    use_whole_ticks(panels[-1])
    entries += [
        (Line2D([], [], color="black", linestyle="", **look), label)
        for event, (label, look) in _EVENTS.items()
        if event in set(table["event"])
    ]
    add_legend(figure, entries)
    return figure


def _draw_advisor(axes: Axes, curve: Curve, style: Style, edges: Floats) -> list[Entry]:
    weights, events = 100 * curve.numbers("weight"), np.array(curve.cells("event"))
    best = axes.stairs(100 * curve.numbers("best_weight"), edges, baseline=None, color="#cccccc", linewidth=4)
    advised = np.where(np.isin(events, ("answered", "unasked")), np.nan, weights)
    axes.stairs(advised, edges, baseline=None, color=style["color"], linewidth=1.5, zorder=2)
    for event, (_, look) in _EVENTS.items():
        then = events == event
        axes.plot(curve.numbers("period")[then], weights[then], color=style["color"], linestyle="", **look)
    asks, regret = curve.numbers("asked").sum(), 100 * curve.numbers("regret").sum()
    axes.set_title(f"{curve.label}: {asks:,.0f} ask{'s' * int(asks != 1)}, regret {regret:.2f}%", loc="left")
    axes.set_ylabel("Weight (%)")
    return [(best, "What is best for her"), (Line2D([], [], color="black"), "What she holds")]
