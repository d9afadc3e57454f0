"""The figure of `tune`."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from roboadvise_cli.advisors.registry import model_label
from roboadvise_cli.figures.page import Entry, add_legend, new_figure
from roboadvise_cli.figures.style import draw_curve, styles_for, use_log_scale, use_whole_ticks
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.studies.tune.intervals import NEAR_BP
from roboadvise_cli.support.tabular import Table
from roboadvise_cli.support.wording import period_name

_RING: dict[str, Any] = {
    "marker": "o",
    "markersize": 9,
    "fillstyle": "none",
    "color": "black",
    "linestyle": "",
}


def draw_tuning(
    name: str, horizon: Horizon, curves: dict[str, Table], by_count: Table, facts: dict[str, Any]
) -> Figure:
    figure, (schedules, counts) = new_figure(f"{name}: how often to ask", 2)
    entries = _draw_schedules(schedules, horizon, curves, facts)
    regrets = (horizon.bp_per_year * np.bincount(by_count["C"], by_count["regret"])).astype(float)
    line = draw_curve(
        counts, np.arange(len(regrets), dtype=float), regrets, 0 * regrets, styles_for(["robo_advisor"])[0]
    )
    (best,) = counts.plot(facts["C"], facts["regret_bp_per_year"], **_RING)
    counts.set(title="So many times, and then no more", xlabel="Asks in each state, C")
    use_whole_ticks(counts)
    # Very frequent asks cost so much that they would flatten all that matters.
    top = 1.5 * max(one["regret_bp_per_year"] for one in (facts, facts["never"], facts["periodic"])) + 1e-9
    for axes in (schedules, counts):
        axes.set(ylabel="Regret (bp a year)", ylim=(0, top))
        levels = [_draw_level(axes, model, facts) for model in ("never", "adaptive")]
    add_legend(figure, [*levels, *entries, (line, model_label("robo_advisor")), (best, "Least regret")])
    return figure


def _draw_schedules(
    axes: Axes, horizon: Horizon, curves: dict[str, Table], facts: dict[str, Any]
) -> list[Entry]:
    entries: list[Entry] = []
    for (model, curve), style in zip(curves.items(), styles_for(list(curves)), strict=True):
        regrets = horizon.bp_per_year * np.array(curve["regret"])
        (line,) = axes.plot(curve["every"], regrets, color=style["color"], linestyle=style["linestyle"])
        axes.plot(facts[model]["every"], facts[model]["regret_bp_per_year"], **_RING)
        entries.append((line, model_label(model)))
    flat = axes.axvspan(*facts["calendar"]["near"], color=style["color"], alpha=0.12, linewidth=0)
    unit = period_name(horizon.periods_per_year).capitalize()
    axes.set(title="At a fixed interval", xlabel=f"{unit}s between asks (log scale)")
    use_log_scale(axes, "x")
    return [*entries, (flat, f"Within {NEAR_BP:g} bp of its best")]


def _draw_level(axes: Axes, model: str, facts: dict[str, Any]) -> Entry:
    (style,) = styles_for([model])
    line = axes.axhline(
        facts[model]["regret_bp_per_year"], color=style["color"], linestyle=style["linestyle"]
    )
    return line, model_label(model)
