"""Draw the figure of `tune`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from roboadvise_cli.advisors.registry import model_label
from roboadvise_cli.config.schema import Config
from roboadvise_cli.figures.page import Entry, add_legend, given_panels, new_figure
from roboadvise_cli.figures.style import Style, draw_curve, styles_for, use_log_scale, use_whole_ticks
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.studies.tune.findings import AtCount, BestCounts, BestInterval, Loss
from roboadvise_cli.studies.tune.intervals import NEAR_BP
from roboadvise_cli.support.wording import period_name

_RING: dict[str, Any] = {
    "marker": "o",
    "markersize": 9,
    "fillstyle": "none",
    "color": "black",
    "linestyle": "",
}


def draw_tuning(
    config: Config,
    curves: dict[str, tuple[pd.DataFrame, BestInterval]],
    levels: dict[str, Loss],
    adaptive_within_rules: Loss,
    by_count: pd.DataFrame,
    best_counts: BestCounts | None,
) -> Figure:
    """Draw the schedules' curves and Algorithm 1's. `levels` has the advisors with no interval to tune."""
    count = 2 if best_counts and given_panels() != 1 else 1
    figure, panels = new_figure(f"{config.name}: how often to ask", count)
    horizon = build_problem(config).horizon
    entries = _draw_schedules(panels[0], horizon, curves)
    # Very frequent asks cost so much that they would flatten all that matters.
    shown = [levels["never"], curves["periodic"][1], adaptive_within_rules]
    if best_counts and count > 1:
        entries.append(_draw_counts(panels[1], horizon, by_count, best_counts.single))
        shown.append(best_counts.single)
    for axes in panels:
        axes.set(
            ylabel="Regret (bp a year)", ylim=(0, 1.5 * max(loss.regret_bp_per_year for loss in shown) + 1e-9)
        )
        lines = [_draw_level(axes, model, loss) for model, loss in levels.items()]
    if gap := config.advisor.max_gap:
        line = panels[0].axvline(gap, color="#555555", linewidth=0.8)
        style: Style = styles_for(["adaptive"])[0] | {"linestyle": ""}
        (dot,) = panels[0].plot(gap, adaptive_within_rules.regret_bp_per_year, **style)
        entries += [(line, "The longest gap allowed"), (dot, f"{model_label('adaptive')}, within that gap")]
    add_legend(figure, [*lines, *entries, (Line2D([], [], **_RING), "Least regret")])
    return figure


def _draw_counts(axes: Axes, horizon: Horizon, by_count: pd.DataFrame, best: AtCount) -> Entry:
    regrets = (horizon.bp_per_year * np.bincount(by_count["C"], by_count["regret"])).astype(float)
    (style,) = styles_for(["robo_advisor"])
    line = draw_curve(axes, np.arange(len(regrets), dtype=float), regrets, 0 * regrets, style)
    axes.plot(regrets.argmin(), best.regret_bp_per_year, **_RING)
    axes.set(title="So many times, and then no more", xlabel="Asks in each state, C")
    use_whole_ticks(axes)
    return line, model_label("robo_advisor")


def _draw_schedules(
    axes: Axes, horizon: Horizon, curves: dict[str, tuple[pd.DataFrame, BestInterval]]
) -> list[Entry]:
    entries: list[Entry] = []
    for (model, (curve, best)), style in zip(curves.items(), styles_for(list(curves)), strict=True):
        regrets = horizon.bp_per_year * np.array(curve["regret"])
        (line,) = axes.plot(curve["every"], regrets, color=style["color"], linestyle=style["linestyle"])
        axes.plot(best.every, best.regret_bp_per_year, **_RING)
        entries.append((line, model_label(model)))
    flat = axes.axvspan(*curves["calendar"][1].near, color=style["color"], alpha=0.12, linewidth=0)
    unit = period_name(horizon.periods_per_year).capitalize()
    axes.set(title="At a fixed interval", xlabel=f"{unit}s between asks (log scale)")
    use_log_scale(axes, "x")
    return [*entries, (flat, f"Within {NEAR_BP:g} bp of its best")]


def _draw_level(axes: Axes, model: str, loss: Loss) -> Entry:
    (style,) = styles_for([model])
    line = axes.axhline(loss.regret_bp_per_year, color=style["color"], linestyle=style["linestyle"])
    return line, model_label(model)
