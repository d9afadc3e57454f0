"""Draw the figure of `backtest`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from roboadvise_cli.figures.curves import Curve, curves_of
from roboadvise_cli.figures.page import add_legend, new_figure
from roboadvise_cli.figures.style import draw_curve, styles_for, use_log_scale, use_whole_ticks
from roboadvise_cli.reading.dates import parse_month

_BENCHMARKS = {"constant_mix_wealth": ("Constant mix", "--"), "buy_and_hold_wealth": ("Buy and hold", ":")}


def draw_backtest(title: str, months: pd.DataFrame) -> Figure:
    curves = curves_of(months, [], "wealth", None)
    figure, (wealth, holdings, asks) = new_figure(title, 3)
    years = (np.array([parse_month(month) for month in curves[0].cells("month")]) + 1) / 12
    since_start = np.r_[years[0] - 1 / 12, years]
    shown = "weight" if months["distance"].isna().all() else "distance"
    entries = []
    for curve, style in zip(curves, styles_for([curve.model for curve in curves]), strict=True):
        path = np.r_[1, curve.numbers("wealth")]
        entries.append((draw_curve(wealth, since_start, path, 0 * path, style), curve.label))
        draw_curve(holdings, years, 100 * curve.numbers(shown), 0 * years, style | {"linewidth": 0.8})
        draw_curve(asks, years, np.cumsum(curve.numbers("asked")), 0 * years, style)
    for column, (label, dashes) in _BENCHMARKS.items():
        if months[column].notna().any():
            path = np.r_[1, curves[0].numbers(column)]
            entries.append((wealth.plot(since_start, path, color="#555555", linestyle=dashes)[0], label))
    wealth.set(title="Average wealth", ylabel="Wealth (start = 1)")
    if 0 < 5 * min(months["wealth"]) < max(months["wealth"]):
        use_log_scale(wealth)
        wealth.set_ylabel("Wealth (start = 1, log scale)")
    heading = "Distance from her right holdings" if shown == "distance" else "Average share in the market"
    holdings.set(title=heading, ylabel="Share of wealth (%)", ylim=(0, None))
    asks.set(title="Asks so far", ylabel="Asks of each client", ylim=(0, _most_asks(curves)))
    for axes in (wealth, holdings, asks):
        axes.set_xlabel("Year")
        use_whole_ticks(axes, 6)
    add_legend(figure, entries)
    return figure


def _most_asks(curves: list[Curve]) -> float:
    """Return the top of the axis of asks.

    One who is asked every month runs off the top, so that the others can be told apart.
    """
    totals = [float(np.nansum(curve.numbers("asked"))) for curve in curves]
    others = [total for total in totals if 0 < total < len(curves[0].rows) - 0.5]
    return 1.2 * max(others or totals) + 0.1
