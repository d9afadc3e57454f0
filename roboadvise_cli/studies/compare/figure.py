"""Draw the figures of `compare`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from roboadvise_cli.advisors.registry import describe, knowledge_note
from roboadvise_cli.config import schema
from roboadvise_cli.config.sweep import chosen_keys
from roboadvise_cli.figures.curves import Curve, View
from roboadvise_cli.figures.page import Entry, add_footnote, add_legend, name_rows, new_figure, wrapped
from roboadvise_cli.figures.panels import (
    Layout,
    as_grid,
    draw_cells,
    grid_for,
    lay_out,
    places_across,
    scale_key,
)
from roboadvise_cli.figures.style import Style, add_basis_points, draw_curve, styles_for
from roboadvise_cli.runs.tables import Tables, labels_frame
from roboadvise_cli.studies.compare.rows import Row, own_columns, point_columns, shown_labels
from roboadvise_cli.support.wording import OutputFormat

_EXTRA = "Extra regret (% of wealth)"
_UNCLEAR: Style = {"marker": "x", "color": "white", "linestyle": "", "markeredgewidth": 1.5, "markersize": 7}


def draw_comparison(rows: list[Row], against: str | None, options: schema.Figure) -> Figure:
    if not rows[0].point:
        shown = rows[: OutputFormat().most_rows]
        return _draw_rows(own_columns(shown), shown_labels(rows)[: len(shown)])
    columns = own_columns(rows).drop(columns="label").assign(name=shown_labels(rows))
    tables = Tables(point_columns(rows).join(columns))
    table, keys = tables.summary, chosen_keys(options, tables.swept_keys)
    layout = lay_out(tables, View("", [], keys))
    models = dict(zip(table["name"], table["model"], strict=True))
    rivals = {name: model for name, model in models.items() if not describe(model).knows_theta} or models
    styles = dict(zip(rivals, styles_for(list(rivals.values())), strict=True))
    drawn = {name: styles[name] for name in rivals if rivals[name] in (options.models or models.values())}
    reference = table["name"].iloc[0] if against else "the best at each point"
    title = (
        f"Regret against {reference}, with joint 95% bands"
        if layout.second is None
        else "Which has the least regret"
    )
    down, across = grid_for(len(layout.panels))
    figure, panels = new_figure(title, across, 0.6 + 3.4 * down, down, layout.remark, len(layout.panels))
    entries: dict[str, Any] = {}
    for axes, panel in zip(panels, layout.panels, strict=True):
        axes.set_title(wrapped(panel.title, 45))
        if layout.second is None:
            found = _draw_differences(axes, tables, panel.table, layout.across, drawn or styles)
        else:
            found = _draw_winners(axes, panel.table, layout, drawn or styles)
        entries |= {label: handle for handle, label in found}
    add_legend(figure, [(handle, label) for label, handle in entries.items()])
    add_footnote(figure, knowledge_note(table["model"]))
    return figure


def _draw_rows(rows: pd.DataFrame, labels: list[str]) -> Figure:
    figure, (axes,) = new_figure(f"Regret against {labels[0]}", height=1.5 + 0.35 * len(labels))
    differences, highs = (100 * np.array(rows[name]) for name in ("difference", "difference_high"))
    axes.axvline(0, color="#555555", linewidth=0.8)
    axes.errorbar(
        differences, range(len(labels)), xerr=highs - differences, fmt="o", color="#2166ac", capsize=3
    )
    name_rows(axes, labels)
    axes.set_xlabel(f"{_EXTRA}, with joint 95% intervals")
    add_basis_points(axes, rows, "x")
    return figure


def _draw_differences(
    axes: Axes, tables: Tables, table: pd.DataFrame, key: str, styles: dict[str, Style]
) -> list[Entry]:
    entries = []
    for name, style in styles.items():
        curve = Curve(name, {}, table, [row for row, one in enumerate(table["name"]) if one == name])
        x = places_across(curve, tables, key)
        middle, high = (100 * curve.numbers(one)[x.argsort()] for one in ("difference", "difference_high"))
        entries.append((draw_curve(axes, np.sort(x), middle, high - middle, style), name))
    axes.set_ylabel(_EXTRA)
    scale_key(axes, tables, key)
    add_basis_points(axes, table)
    return entries


def _draw_winners(axes: Axes, table: pd.DataFrame, layout: Layout, styles: dict[str, Style]) -> list[Entry]:
    assert layout.second is not None
    names, best = list(styles), dict[tuple[Any, Any], dict[str, Any]]()
    for row in table.to_dict("records"):
        cell = row[layout.across], row[layout.second]
        if row["name"] in styles and row["regret"] < best.get(cell, {"regret": np.inf})["regret"]:
            best[cell] = row
    cells = labels_frame(list(best.values()))
    up, across = as_grid(axes, cells, layout.across, layout.second)
    colours = ListedColormap([style["color"] for style in styles.values()])
    winners = [names.index(name) for name in cells["name"]]
    draw_cells(axes, (up, across), winners, cmap=colours, vmin=-0.5, vmax=len(names) - 0.5)
    unclear = ~np.array(cells["clear_winner"])
    axes.plot(across[unclear], up[unclear], **_UNCLEAR)
    entries: list[Entry] = [
        (Patch(color=styles[name]["color"]), name) for name in names if name in set(cells["name"])
    ]
    cross = Line2D([], [], marker="x", color="#555555", linestyle="")
    return entries + [(cross, "No clear winner")] * bool(unclear.any())
