"""The figures of `tune`, `calibrate` and `backtest`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from roboadvise_cli.analysis.tuning import Tuning
from roboadvise_cli.arrays import Floats
from roboadvise_cli.data.dates import parse_month
from roboadvise_cli.figures.curves import curves_of
from roboadvise_cli.figures.style import (
    add_legend,
    draw_curve,
    new_figure,
    styles_for,
    use_log_scale,
    use_whole_ticks,
    wrapped,
)
from roboadvise_cli.tabular import Table

_MOST_STATES_NAMED = 8


def draw_tuning(name: str, states: Sequence[str], found: Tuning) -> Figure:
    regrets = found.regrets
    figure, (single, apart) = new_figure(f"{name}: the best number of asks", 2)
    counts, total = np.arange(regrets.shape[1], dtype=float), 100 * regrets.sum(axis=0)
    line = draw_curve(single, counts, total, 0 * total, styles_for(["robo_advisor"])[0])
    own = single.axhline(100 * found.own_regret, color="#555555", linestyle=":")
    ring = {"marker": "o", "markersize": 11, "fillstyle": "none", "color": "black", "linestyle": ""}
    (best,) = single.plot(found.best, total[found.best], **ring)  # type: ignore[arg-type]
    entries = [(line, "All states"), (own, "The config's own C"), (best, "Least regret")]
    for state, row, count, style in zip(
        states,
        100 * regrets,
        found.best_by_state,
        styles_for(["robo_advisor", *[""] * len(states)])[1:],
        strict=True,
    ):
        line = draw_curve(apart, counts, row, 0 * row, style)
        apart.plot(count, row[count], **ring)  # type: ignore[arg-type]
        entries += [(line, state)] * (len(states) <= _MOST_STATES_NAMED)
    for axes, heading in ((single, "One C for all states"), (apart, "Each state's part")):
        axes.set(title=heading, xlabel="Asks in each state, C", ylabel="Total regret (% of wealth)")
        use_whole_ticks(axes)
        if regrets.min() > 1e-9 and total.max() > 5 * total.min():
            use_log_scale(axes)
            axes.set_ylabel("Total regret (% of wealth, log scale)")
    add_legend(figure, entries)
    return figure


def draw_calibration(
    title: str, first_month: int, returns: Floats, states: Sequence[str], probabilities: Floats
) -> Figure:
    """`probabilities` is (months, states)."""
    figure = Figure(figsize=(8.8, 2.4 + 1.05 * len(states)), layout="constrained")
    figure.suptitle(wrapped(title, 80), fontweight="bold", fontsize=11)
    top, *panels = figure.subplots(len(states) + 1, sharex=True, height_ratios=[1.7] + [1] * len(states))
    years = (first_month + np.arange(len(returns)) + 0.5) / 12
    top.plot(years, 100 * returns, color="#333333", linewidth=0.6)
    top.set(ylabel="Return (% a month)", xlim=(years[0], years[-1]))
    for axes, state, chances in zip(panels, states, probabilities.T, strict=True):
        axes.fill_between(years, 100 * chances, color="#2166ac", linewidth=0)
        axes.set(ylim=(0, 100), ylabel=f"P({state}) (%)")
    panels[-1].set_xlabel("Year (probabilities given the whole series)")
    use_whole_ticks(panels[-1])
    return figure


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
