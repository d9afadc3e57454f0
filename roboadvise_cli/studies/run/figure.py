"""Choose the figure of an experiment. It also draws totals as bars, and regret by investor."""

import math
from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from roboadvise_cli.advisors.registry import knowledge_note
from roboadvise_cli.config import schema
from roboadvise_cli.config.labels import axis_label, point_label, value_label
from roboadvise_cli.config.sweep import LABEL, chosen_keys
from roboadvise_cli.figures.curves import View, curves_of
from roboadvise_cli.figures.page import add_footnote, add_legend, new_figure, panels_of, small_font, wrapped
from roboadvise_cli.figures.panels import scale_regret
from roboadvise_cli.figures.style import draw_curve, set_scale, styles_for, use_whole_ticks
from roboadvise_cli.runs.tables import Tables, cells_of
from roboadvise_cli.studies.run.figure_of_regret import draw_heatmap, draw_regret
from roboadvise_cli.studies.run.figure_over_time import draw_cumulative_regret, draw_yearly
from roboadvise_cli.support.errors import InputError

_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "ooo")
_MOST_CURVES = 9
_FEW_POINTS = 6
_MOST_POINTS = 40  # past this, only regret against the swept keys can be read


def draw_totals(tables: Tables, view: View) -> Figure:
    curves = curves_of(tables.summary, [], "total", view.models)
    keys = tables.swept_keys
    points = tables.points
    figure, (axes,) = new_figure(view.title)
    width, entries = 0.8 / len(curves), []
    for index, (curve, style) in enumerate(zip(curves, styles_for([c.model for c in curves]), strict=True)):
        totals, half_widths = curve.estimate("total")
        bars = axes.bar(
            curve.places(tables) + (index - (len(curves) - 1) / 2) * width,
            totals,
            width,
            yerr=half_widths,
            color=style["color"],
            edgecolor="white",
            hatch=_HATCHES[index % len(_HATCHES)],
            error_kw={"linewidth": 0.8},
        )
        if len(points) * len(curves) <= 18:
            axes.bar_label(bars, fmt="%.1f", fontsize=small_font(), padding=2)
        entries.append((bars, curve.label))
    if len(keys) == 1 and keys != [LABEL]:
        names = [value_label(keys[0], value).removesuffix("%") for (value,) in points]
        axes.set_xlabel(axis_label(keys[0]))
    else:
        names = [point_label(dict(zip(keys, point, strict=True))) for point in points]
    axes.set_xticks(
        range(len(points)), [wrapped(name, 18) for name in names], rotation=90 if len(points) > 6 else 0
    )
    years = max(tables.yearly["year"])
    whole = not any(tables.yearly["partial"]) and not any(key.startswith("simulation") for key in keys)
    span = f" over {years:,} year{'s' * (years > 1)}" if whole else ""
    axes.set_ylabel(f"Total reward{span} (% of wealth)")
    axes.grid(axis="x", visible=False)
    add_legend(figure, entries)
    return figure


def draw_by_investor(tables: Tables, view: View) -> Figure:
    if tables.by_investor.empty:
        raise InputError("these results have no by_investor.csv; run them with simulation.by_investor: true")
    keys = tables.swept_keys
    best = set(tables.points_by_regret[: max(_MOST_CURVES // len(view.learners), 1)])

    def of_best_points(table: pd.DataFrame) -> pd.DataFrame:
        return table[[point in best for point in cells_of(table, keys)]]

    cut = f" (the best {len(best)} points)" if len(best) < len(tables.points) else ""
    figure, (spread, by_theta) = new_figure(view.title, 2, remark=cut)
    quantiles, thetas = (
        curves_of(of_best_points(table), keys, "regret", view.learners)
        for table in (tables.by_investor, tables.by_theta)
    )
    labels = {curve.label: curve.model for curve in (*quantiles, *thetas)}
    styles = dict(zip(labels, styles_for(list(labels.values())), strict=True))
    entries = {}
    for curve in quantiles:
        x = 100 * curve.numbers("quantile")
        entries[curve.label] = draw_curve(
            spread, x, 100 * curve.numbers("regret"), 0 * x, styles[curve.label]
        )
    for curve in thetas:
        entries[curve.label] = draw_curve(
            by_theta, curve.numbers("theta"), *curve.estimate("regret"), styles[curve.label]
        )
    spread.set(title="Best served to worst", xlabel="Quantile (%)", xlim=(0, 100))
    by_theta.set(title="By her true θ", xlabel="Risk aversion, θ")
    for axes in (spread, by_theta):
        scale_regret(axes, [*quantiles, *thetas], "y", tables.summary)
    add_legend(figure, [(line, label) for label, line in entries.items()])
    return figure


def draw_by_place(tables: Tables, view: View) -> Figure:
    if tables.by_place.empty:
        raise InputError("these results have no by_place.csv; run them with simulation.cohort")
    curves = curves_of(tables.by_place, tables.swept_keys, "regret", view.learners)
    figure, (axes,) = new_figure(view.title)
    entries = [
        (draw_curve(axes, curve.numbers("place"), *curve.estimate("regret"), style), curve.label)
        for curve, style in zip(curves, styles_for([curve.model for curve in curves]), strict=True)
    ]
    axes.set_xlabel("The client's place in her cohort")
    use_whole_ticks(axes)
    scale_regret(axes, curves, "y", tables.summary)
    add_legend(figure, entries)
    return figure


_KINDS: dict[str, Callable[[Tables, View], Figure]] = {
    "yearly": draw_yearly,
    "totals": draw_totals,
    "regret": draw_regret,
    "regret_and_asks": partial(draw_regret, with_asks=True),
    "heatmap": draw_heatmap,
    "by_investor": draw_by_investor,
    "by_place": draw_by_place,
    "cumulative_regret": draw_cumulative_regret,
}


def draw_experiment(tables: Tables, name: str, options: schema.Figure) -> Figure:
    """Draw the kind of figure that the options name, or else the one that suits the sweep."""
    keys = chosen_keys(options, tables.swept_keys)
    kind = _kind(tables, "regret" if keys and options.kind == "auto" else options.kind)
    table, column = (tables.by_period, kind) if kind == "cumulative_regret" else (tables.summary, "total")
    # The exact engine has no values for a model that is only simulated.
    valued = [curve.model for curve in curves_of(table, [], column, None)]
    models = [model for model in valued if model in (options.models or valued)] or valued
    figure = _KINDS[kind](tables, View(name, models, keys, options.close_up))
    for which, scale in (("x", options.x_scale), ("y", options.y_scale)):
        for axes in panels_of(figure) if scale != "auto" else ():
            if axes.images:
                raise InputError(f"figure.{which}_scale: a heatmap has a cell for each value, and no scale")
            set_scale(axes, which, scale)
    add_footnote(figure, knowledge_note(models))
    return figure


def _kind(tables: Tables, wanted: str) -> str:
    """Return the kind of figure to draw: the one wanted, unless it is auto or could not be read."""
    keys, points = tables.swept_keys, len(tables.points)
    has_periods = not all(map(math.isnan, tables.by_period.get("cumulative_regret", ())))
    if points > _MOST_POINTS and wanted in ("auto", "yearly", "totals", "cumulative_regret"):
        return "regret"
    if wanted != "auto" and (wanted != "cumulative_regret" or has_periods):
        return wanted
    if not keys and has_periods:
        return "cumulative_regret"
    paper_sized = (
        len(keys) == 1 and points <= _FEW_POINTS and set(tables.summary["model"]) <= set(schema.PAPER_MODELS)
    )
    if keys and (not paper_sized or keys[0].startswith(("simulation", LABEL))):
        return "regret"
    return "totals" if keys == ["investor.kappa"] or max(tables.yearly["year"]) == 1 else "yearly"
