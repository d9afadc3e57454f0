"""Choosing and drawing the figure of an experiment, from its tables."""

import math
from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from roboadvise_cli.advisors.registry import knowledge_note
from roboadvise_cli.config import schema
from roboadvise_cli.config.figure_keys import chosen_keys
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.figures.by_investor import draw_by_investor
from roboadvise_cli.figures.curves import View, curves_of
from roboadvise_cli.figures.heatmap import draw_heatmap
from roboadvise_cli.figures.over_time import draw_cumulative_regret, draw_yearly
from roboadvise_cli.figures.page import add_footnote
from roboadvise_cli.figures.regret import draw_regret
from roboadvise_cli.figures.totals import draw_totals
from roboadvise_cli.runs.tables import Tables

_KINDS: dict[str, Callable[[Tables, View], Figure]] = {
    "yearly": draw_yearly,
    "totals": draw_totals,
    "regret": draw_regret,
    "regret_and_asks": partial(draw_regret, with_asks=True),
    "heatmap": draw_heatmap,
    "by_investor": draw_by_investor,
    "cumulative_regret": draw_cumulative_regret,
}
_FEW_POINTS = 6
_MOST_POINTS = 40  # past this, only regret against the swept keys can be read


def draw_experiment(tables: Tables, name: str, options: schema.Figure) -> Figure:
    keys = chosen_keys(options, tables.swept_keys)
    kind = _kind(tables, "regret" if keys and options.kind == "auto" else options.kind)
    table, column = (tables.by_period, kind) if kind == "cumulative_regret" else (tables.summary, "total")
    # The exact engine has no values for a model that is only simulated.
    valued = [curve.model for curve in curves_of(table, [], column, None)]
    models = [model for model in valued if model in (options.models or valued)] or valued
    figure = _KINDS[kind](tables, View(name, models, keys))
    add_footnote(figure, knowledge_note(models))
    return figure


def _kind(tables: Tables, wanted: str) -> str:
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
