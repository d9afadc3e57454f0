"""Draw figures with time across: yearly reward, and cumulative regret."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.figures.curves import Curve, View, curves_of
from roboadvise_cli.figures.page import add_legend, given_panels, new_figure
from roboadvise_cli.figures.style import Style, draw_curve, styles_for, use_log_scale, use_whole_ticks
from roboadvise_cli.runs.tables import Tables

_FADED = 0.01  # a discounted horizon is drawn until a year is worth this share of the first


def draw_yearly(tables: Tables, view: View) -> Figure:
    curves = _with_one_investor(curves_of(tables.yearly, tables.swept_keys, "mean", view.models))
    learners = [curve for curve in curves if not describe(curve.model).kind.benchmark]
    figure, panels = new_figure(
        view.title, 2 if view.close_up and len(learners) > 1 and given_panels() != 1 else 1
    )
    styles = styles_for([curve.model for curve in curves])
    entries = _draw_all(panels[0], curves, styles, "year", "mean")
    sampled = np.nanmax([0, *tables.yearly["std_error"]]) > 0
    panels[0].set(ylabel="Reward (% a year)", title="Yearly reward" + (", with 95% bands" if sampled else ""))
    if len(panels) > 1:
        _draw_all(panels[1], curves, styles, "year", "regret", only=learners)
        panels[1].set(ylabel="Reward lost (% a year)", title="Gap to the omniscient advisor")
        gaps = np.concatenate([curve.numbers("regret") for curve in learners])
        if 0 < gaps.min() < gaps.max() / 8 < gaps.min() * 1000:
            use_log_scale(panels[1])
            panels[1].set_ylabel("Reward lost (% a year, log scale)")
    partial = any(tables.yearly["partial"])
    for axes in panels:
        axes.set_xlabel("Year (the last is partial)" if partial else "Year")
        if curves and (last := max(map(_last_visible_year, curves))) < max(tables.yearly["year"]):
            axes.set(xlim=(0, last), xlabel="Year (later ones hardly count)")
    add_legend(figure, entries)
    return figure


def draw_cumulative_regret(tables: Tables, view: View) -> Figure:
    column = "cumulative_regret"
    curves = curves_of(tables.by_period, tables.swept_keys, column, view.models)
    curves = _with_one_investor(
        [curve for curve in curves if not describe(curve.model).knows_theta] or curves, column
    )
    final = [curve.numbers(column)[-1] for curve in curves]
    close = [curve for curve, regret in zip(curves, final, strict=True) if regret < max(final) / 3]
    figure, panels = new_figure(
        view.title, 2 if view.close_up and len(close) > 1 and given_panels() != 1 else 1
    )
    styles = styles_for([curve.model for curve in curves])
    entries = _draw_all(panels[0], curves, styles, "period", column)
    if len(panels) > 1:
        _draw_all(panels[1], curves, styles, "period", column, only=close)
        panels[0].set_title("All models")
        panels[1].set_title("The best, close up")
    for axes in panels:
        axes.set(xlabel="Period", ylabel="Cumulative regret (% of wealth)", xlim=(0, None), ylim=(0, None))
    add_legend(figure, entries)
    return figure


def _draw_all(
    axes: Axes, curves: list[Curve], styles: list[Style], x: str, y: str, only: list[Curve] | None = None
) -> list[tuple[Any, str]]:
    use_whole_ticks(axes)
    return [
        (draw_curve(axes, curve.numbers(x), *curve.estimate(y), style), curve.label)
        for curve, style in zip(curves, styles, strict=True)
        if only is None or any(curve is kept for kept in only)
    ]


def _with_one_investor(curves: list[Curve], regret: str = "regret") -> list[Curve]:
    """Return the curves with the investor alone only where she does best, since beside advisors she is a
    benchmark.
    """
    alone = [curve for curve in curves if curve.model == "investor_only"]
    if not alone or all(curve.model in ("omniscient", "investor_only") for curve in curves):
        return curves
    best = min(alone, key=lambda curve: float(curve.numbers(regret).sum()))
    return [curve for curve in curves if curve.model != "investor_only" or curve is best]


def _last_visible_year(curve: Curve) -> float:
    sizes, years = np.abs(curve.numbers("mean")), curve.numbers("year")
    last = years[sizes >= _FADED * sizes.max()].max()
    return float(last if last < years.max() / 2 else years.max())
