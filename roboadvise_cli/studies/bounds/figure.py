"""Draw the figure of `bounds`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from roboadvise_cli.figures.page import add_legend, name_rows, new_figure
from roboadvise_cli.figures.style import styles_for, use_log_scale

_COLUMNS = {
    "chebyshev": "Chebyshev",
    "hoeffding": "Hoeffding",
    "hoeffding_as_printed": "Hoeffding as printed",
    "exact": "The true least number",
}


def draw_bounds(name: str, states: pd.DataFrame) -> Figure:
    places = np.arange(len(states["state"]))
    figure, (axes,) = new_figure(f"{name}: asks until θ is found", height=1.8 + 0.35 * len(places))
    entries = []
    for (column, label), style in zip(_COLUMNS.items(), styles_for([""] * len(_COLUMNS)), strict=True):
        asks = np.maximum(np.array(states[column], dtype=float), 1)
        (dots,) = axes.plot(asks, places, linestyle="", color=style["color"], marker=style["marker"])
        entries.append((dots, label))
    name_rows(axes, list(states["state"]))
    axes.set_xlabel("Asks in the state (log scale)")
    use_log_scale(axes, "x")
    add_legend(figure, entries)
    return figure
