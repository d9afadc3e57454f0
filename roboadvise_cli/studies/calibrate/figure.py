"""Draw the figure of `calibrate`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from roboadvise_cli.figures.page import new_stack
from roboadvise_cli.figures.style import use_whole_ticks
from roboadvise_cli.reading.dates import parse_month


def draw_calibration(title: str, months: pd.DataFrame, states: Sequence[str]) -> Figure:
    """Draw each state's probability over time. `months` has a column of probabilities for each state."""
    returns = np.array(months["market_return"])
    figure, (top, *panels) = new_stack(title, [1.7] + [1] * len(states), 2.4 + 1.05 * len(states))
    years = (parse_month(months["month"].iloc[0]) + np.arange(len(returns)) + 0.5) / 12
    top.plot(years, 100 * returns, color="#333333", linewidth=0.6)
    top.set(ylabel="Return (% a month)", xlim=(years[0], years[-1]))
    for axes, state in zip(panels, states, strict=True):
        axes.fill_between(years, 100 * np.array(months[state]), color="#2166ac", linewidth=0)
        axes.set(ylim=(0, 100), ylabel=f"P({state}) (%)")
    panels[-1].set_xlabel("Year (probabilities given the whole series)")
    use_whole_ticks(panels[-1])
    return figure
