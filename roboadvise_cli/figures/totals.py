"""Total rewards as bars, for each point of a sweep."""

from matplotlib.figure import Figure

from roboadvise_cli.config.labels import axis_label, point_label, value_label
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.figures.curves import View, curves_of
from roboadvise_cli.figures.page import (
    add_legend,
    new_figure,
    small_font,
    wrapped,
)
from roboadvise_cli.figures.style import styles_for
from roboadvise_cli.runs.tables import Tables

_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "ooo")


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
