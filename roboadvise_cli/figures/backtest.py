"""The figure of `backtest`."""

import numpy as np
from matplotlib.figure import Figure

from roboadvise_cli.figures.curves import curves_of
from roboadvise_cli.figures.style import (
    add_legend,
    draw_curve,
    new_figure,
    styles_for,
    use_log_scale,
    use_whole_ticks,
)
from roboadvise_cli.reading.dates import parse_month
from roboadvise_cli.support.tabular import Table


def draw_backtest(title: str, months: Table) -> Figure:
    curves = curves_of(months, [], "wealth", None)
    figure, (wealth, shares) = new_figure(title, 2)
    years = (np.array([parse_month(month) for month in curves[0].cells("month")]) + 1) / 12
    since_start = np.r_[years[0] - 1 / 12, years]
    entries = []
    for curve, style in zip(curves, styles_for([curve.model for curve in curves]), strict=True):
        path = np.r_[1, curve.numbers("wealth")]
        entries.append((draw_curve(wealth, since_start, path, 0 * path, style), curve.label))
        draw_curve(shares, years, 100 * curve.numbers("weight"), 0 * years, style | {"linewidth": 0.7})
    market = np.cumprod(np.r_[1, 1 + curves[0].numbers("market_return")])
    entries.append((wealth.plot(since_start, market, color="#999999", linewidth=0.8)[0], "All in the market"))
    wealth.set(title="Average wealth", ylabel="Wealth (start = 1)")
    if market.min() > 0 and market.max() > 5 * market.min():
        use_log_scale(wealth)
        wealth.set_ylabel("Wealth (start = 1, log scale)")
    shares.set(title="Average share in the market", ylabel="Share of wealth (%)", ylim=(-2, 102))
    for axes in (wealth, shares):
        axes.set_xlabel("Year")
        use_whole_ticks(axes, 6)
    add_legend(figure, entries)
    return figure
