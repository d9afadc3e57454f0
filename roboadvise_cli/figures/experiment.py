"""Choosing and drawing the figure of an experiment, from its tables."""

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from roboadvise_cli.config.schema import PAPER_MODELS, Config
from roboadvise_cli.figures.over_points import draw_regret, draw_totals
from roboadvise_cli.figures.over_time import draw_cumulative_regret, draw_yearly
from roboadvise_cli.figures.studies import draw_backtest
from roboadvise_cli.labels import knowledge_note
from roboadvise_cli.runs.stored import Stored
from roboadvise_cli.runs.tables import Tables

_KINDS = {
    "yearly": draw_yearly,
    "totals": draw_totals,
    "regret": draw_regret,
    "cumulative_regret": draw_cumulative_regret,
}
_FEW_POINTS = 6
_MOST_POINTS = 40  # past this, only regret against the swept keys can be read


def draw_experiment(tables: Tables, name: str, config: Config | None = None) -> Figure:
    """The config only brings the options under `figure`."""
    options = (config or Config()).figure
    models = options.models if set(options.models or ()) & set(tables.summary["model"]) else None
    figure = _KINDS[_kind(tables, options.kind)](tables, options.title or name, models)
    if figure.legends and (note := knowledge_note(models or tables.summary["model"])):
        figure.legends[0].set_title(note, FontProperties(size=8, style="italic"))
    return figure


def draw_stored(stored: Stored) -> Figure:
    if stored.months:
        return draw_backtest(stored.name, stored.months)
    return draw_experiment(stored.tables, stored.name, stored.config)


def _kind(tables: Tables, wanted: str) -> str:
    keys, points = tables.swept_keys, len(tables.points)
    if points > _MOST_POINTS:
        return "regret"
    if wanted != "auto" and (wanted != "cumulative_regret" or tables.by_period):
        return wanted
    if not keys and tables.by_period:
        return "cumulative_regret"
    paper_sized = (
        len(keys) == 1 and points <= _FEW_POINTS and set(tables.summary["model"]) <= set(PAPER_MODELS)
    )
    if keys and (not paper_sized or keys[0].startswith(("simulation", "label"))):
        return "regret"
    return "totals" if keys == ["investor.kappa"] or max(tables.yearly["year"]) == 1 else "yearly"
