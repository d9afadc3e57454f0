"""The figure of `bounds`."""

import numpy as np
from matplotlib.figure import Figure

from roboadvise_cli.figures.style import add_legend, new_figure, styles_for, use_log_scale, wrapped
from roboadvise_cli.support.tabular import Table

_COLUMNS = {
    "chebyshev": "Chebyshev",
    "hoeffding": "Hoeffding",
    "hoeffding_as_printed": "Hoeffding as printed",
    "exact": "The true least number",
}


def draw_bounds(name: str, states: Table) -> Figure:
    places = np.arange(len(states["state"]))
    figure, (axes,) = new_figure(f"{name}: asks until θ is found", height=1.8 + 0.35 * len(places))
    entries = []
    for (column, label), style in zip(_COLUMNS.items(), styles_for([""] * len(_COLUMNS)), strict=True):
        asks = np.maximum(np.array(states[column], dtype=float), 1)
        (dots,) = axes.plot(asks, places, linestyle="", color=style["color"], marker=style["marker"])
        entries.append((dots, label))
    axes.set_yticks(places, [wrapped(state, 30) for state in states["state"]])
    axes.set(ylim=(len(places) - 0.5, -0.5), xlabel="Asks in the state (log scale)")
    use_log_scale(axes, "x")
    add_legend(figure, entries)
    return figure
