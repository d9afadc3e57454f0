"""The figure of `tune`."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from roboadvise_cli.figures.style import (
    add_legend,
    draw_curve,
    new_figure,
    styles_for,
    use_log_scale,
    use_whole_ticks,
)
from roboadvise_cli.support.tabular import Table

_MOST_STATES_NAMED = 8


def draw_tuning(name: str, by_count: Table, by_interval: Table, facts: dict[str, Any]) -> Figure:
    states = list(facts["by_state"]["C"])
    regrets = np.reshape(by_count["regret"], (len(states), -1))
    figure, (single, apart, reviews) = new_figure(f"{name}: how often to ask", 3)
    counts = np.arange(regrets.shape[1], dtype=float)
    total = 100 * regrets.sum(axis=0)
    line = draw_curve(single, counts, total, 0 * total, styles_for(["robo_advisor"])[0])
    own = single.axhline(100 * facts["config"]["regret"], color="#555555", linestyle=":")
    ring = {"marker": "o", "markersize": 11, "fillstyle": "none", "color": "black", "linestyle": ""}
    (best,) = single.plot(facts["C"], total[facts["C"]], **ring)  # type: ignore[arg-type]
    entries = [(line, "Algorithm 1"), (own, "The config's own C"), (best, "Least regret")]
    for state, row, count, style in zip(
        states,
        100 * regrets,
        facts["by_state"]["C"].values(),
        styles_for(["robo_advisor", *[""] * len(states)])[1:],
        strict=True,
    ):
        line = draw_curve(apart, counts, row, 0 * row, style)
        apart.plot(count, row[count], **ring)  # type: ignore[arg-type]
        if len(states) <= _MOST_STATES_NAMED:
            entries.append((line, state))
    for axes, heading in ((single, "One C for all states"), (apart, "Each state's part")):
        axes.set(title=heading, xlabel="Asks in each state, C", ylabel="Total regret (% of wealth)")
        use_whole_ticks(axes)
        if regrets.min() > 1e-9 and total.max() > 5 * total.min():
            use_log_scale(axes)
            axes.set_ylabel("Total regret (% of wealth, log scale)")
    intervals = np.array(by_interval["every"], dtype=float)
    total = 100 * np.array(by_interval["regret"])
    # Markers would crowd the long end of a log scale.
    look = styles_for(["periodic"])[0]
    (line,) = reviews.plot(intervals, total, color=look["color"], linestyle=look["linestyle"])
    entries.append((line, "Periodic review"))
    reviews.plot(facts["periodic"]["every"], 100 * facts["periodic"]["regret"], **ring)  # type: ignore[arg-type]
    reviews.set(
        title="A review at a fixed interval",
        xlabel="Periods between asks (log scale)",
        ylabel="Total regret (% of wealth)",
        ylim=(0, None),
    )
    use_log_scale(reviews, "x")
    add_legend(figure, entries)
    return figure
