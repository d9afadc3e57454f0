"""The result of `run`, and its tables as people read them: percent, with intervals beside
exact values.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from roboadvise_cli.advisors.registry import describe, knowledge_note, model_label
from roboadvise_cli.config.labels import key_label, point_label, value_label
from roboadvise_cli.config.schema import Config, Page
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.results.result import ReportEntry, Result, Table, picture_of
from roboadvise_cli.runs.tables import Tables, bp_per_year, cells_of, labels_frame
from roboadvise_cli.studies.run.best import best_rows, world_keys
from roboadvise_cli.studies.run.claims import claims_for
from roboadvise_cli.support.wording import (
    BASIS_POINTS,
    BASIS_POINTS_NOTE,
    OutputFormat,
    TextTable,
    evenly_spaced,
    in_basis_points,
    number,
    percent,
    with_95_percent,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_PLACES_SHOWN = 5
_FEW_ROWS = 15  # in a longer sweep, regret tells enough

_Row = dict[str, Any]
_Columns = list[tuple[str, Callable[[_Row], str]]]


class Results(Result):
    """The tables of one experiment, as `run` and `load_results` give them.

    Each has the columns of its CSV file, starting with the swept keys. Rewards are fractions of wealth.

    Attributes
    ----------
    yearly : DataFrame
        Reward and regret by model and year.
    summary : DataFrame
        Total reward, regret and asks by model, with standard errors and exact values.
    by_period : DataFrame
        Cumulative regret. It is empty unless `simulation.by_period` is set.
    by_investor, by_theta : DataFrame
        Quantiles of regret, and regret by θ. They are empty unless `simulation.by_investor` is set.
    by_trial : DataFrame
        Each trial's total reward, regret and asks. It is empty unless `simulation.by_trial` is set.
    by_place : DataFrame
        Regret by the client's place in her cohort. It is empty unless `simulation.cohort` is set.
    name : str
        The name of the experiment.
    config : loaded config
        The settings that were used.
    manifest : mapping
        The engine, the seed and a hash of the config.
    """

    name: str
    manifest: Mapping[str, Any]
    summary: Table
    yearly: Table
    by_period: Table = pd.DataFrame()
    by_investor: Table = pd.DataFrame()
    by_theta: Table = pd.DataFrame()
    by_trial: Table = pd.DataFrame()
    by_place: Table = pd.DataFrame()

    @cached_property
    def _tables(self) -> Tables:
        return Tables(
            self.summary,
            self.yearly,
            self.by_period,
            self.by_investor,
            self.by_theta,
            self.by_trial,
            self.by_place,
        )

    def _report_entry(self) -> ReportEntry:
        engine = ["--engine", "exact"] * (self.manifest.get("engine") == "exact")
        claims = claims_for(self.config, self._tables)
        return ReportEntry(
            self.name, self.manifest, ["run", f"{self.name}.yaml", *engine], claims, sampled=not engine
        )

    def _figure_settings(self) -> Page:
        return (self.config or Config()).figure

    def _pictures(self, file_format: str = "png", /, **figure: Any) -> dict[str, bytes]:
        pictures = {self.name: picture_of(self, file_format, **figure)}
        for kind in ("by_investor", "by_place"):
            if len(getattr(self, kind)):
                pictures[f"{self.name}_{kind}"] = picture_of(self, file_format, **figure | {"kind": kind})
        return {f"{name}.{file_format}": picture for name, picture in pictures.items()}

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        tables, sampled = self._tables, self.manifest.get("engine") != "exact"
        shown = [_regret_table(tables, output, sampled)]
        if not output.whole:
            title = f"{self.name}: totals over the horizon, {'± their 95% intervals' if sampled else 'exact'}"
            shown = [shown[0]._replace(title=title)]
        elif len(tables.points) > 1 and len(set(tables.summary["model"])) > 1:
            shown.insert(0, _points_by_models(tables, output))
        if output.whole or len(tables.summary["model"]) <= _FEW_ROWS:
            shown.append(_reward_table(tables, output, sampled))
        if len(tables.by_investor):
            shown.append(_spread_table(tables, output))
        if len(tables.by_place):
            shown.append(_place_table(tables, output))
        return [*shown, _yearly_table(tables, output)] if output.by_year else shown

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.run.figure import draw_experiment

        return draw_experiment(self._tables, self.name, settings)


def _regret_table(tables: Tables, output: OutputFormat, with_exact: bool) -> TextTable:
    columns = [
        *_with_exact("regret", "regret", with_exact),
        ("asks", lambda row: number(row["asks"])),
    ]
    best = best_rows(tables)
    notes = [_star_note(tables, best)] if best else []
    columns += [(heading, partial(_basis_points, place)) for place, heading in enumerate(BASIS_POINTS)]
    notes.append(BASIS_POINTS_NOTE)
    if "trials" in tables.summary:
        columns.append(("trials", lambda row: f"{row['trials']:,}"))
    note = "\n".join([*notes, knowledge_note(tables.summary["model"]) or ""])
    return _text_table(tables, tables.summary, columns, output.most_rows, best)._replace(
        title="Total regret over the horizon", note=note
    )


def _star_note(tables: Tables, best: list[int]) -> str:
    if world := [key for key in world_keys(tables) if len(set(tables.summary[key])) > 1]:
        return (
            f"* The least regret for its {' and '.join(map(key_label, world))}, "
            "where the lead is more than noise."
        )
    (row,) = tables.summary.loc[best].to_dict("records")
    where = point_label({key: row[key] for key in tables.naming_keys})
    return (
        f"* The best, with the least regret: {model_label(row['model'], tables.summary['model'])} at {where}."
    )


def _points_by_models(tables: Tables, output: OutputFormat) -> TextTable:
    keys, rows = tables.swept_keys, tables.summary.to_dict("records")
    models = [one for one in dict.fromkeys(tables.summary["model"]) if not describe(one).knows_theta]
    cells = {
        (*map(row.get, keys), row["model"]): with_95_percent(row["regret"], row["regret_std_error"])
        for row in rows
    }
    named, points = tables.naming_keys, tables.points_by_key
    shown = [
        [
            *(value_label(key, point[keys.index(key)]) for key in named),
            *(cells.get((*point, one), "-") for one in models),
        ]
        for point in points[: output.most_rows]
    ]
    headings = [
        *("" if key == LABEL else key_label(key) for key in named),
        *(model_label(one, models) for one in models),
    ]
    return TextTable(
        headings, shown, len(named), len(points) - len(shown), title="Total regret, by point and model"
    )


def _reward_table(tables: Tables, output: OutputFormat, with_exact: bool) -> TextTable:
    columns = _with_exact("reward", "total", with_exact)
    return _text_table(tables, tables.summary, columns, output.most_rows)._replace(
        title="Total reward over the horizon"
    )


def _yearly_table(tables: Tables, output: OutputFormat) -> TextTable:
    columns: _Columns = [
        ("year", lambda row: f"{row['year']} (partial)" if row["partial"] else str(row["year"])),
        ("reward", lambda row: with_95_percent(row["mean"], row["std_error"])),
        ("exact", lambda row: percent(row["exact"])),
    ]
    return _text_table(tables, tables.yearly, columns, output.most_rows)._replace(title="Reward by year")


def _place_table(tables: Tables, output: OutputFormat) -> TextTable:
    by_place = tables.by_place
    places = evenly_spaced(range(1, by_place["place"].max() + 1), _PLACES_SHOWN)
    columns: _Columns = [
        ("place", lambda row: f"{row['place']:,}"),
        ("regret", lambda row: with_95_percent(row["regret"], row["regret_std_error"])),
    ]
    table = _text_table(tables, by_place[by_place["place"].isin(places)], columns, output.most_rows)
    return table._replace(title="Total regret, by the client's place in her cohort")


def _spread_table(tables: Tables, output: OutputFormat) -> TextTable:
    curves: dict[tuple[Any, ...], _Row] = {}
    for row in tables.by_investor.to_dict("records"):
        curve = curves.setdefault(tuple(row[key] for key in (*tables.swept_keys, "model")), {})
        curve |= {key: row[key] for key in (*tables.swept_keys, "model")}
        curve |= {f"at {row['quantile']}": row["regret"], f"above {row['quantile']}": row["mean_above"]}
    shown = {
        "5%": "at 0.05",
        "median": "at 0.5",
        "95%": "at 0.95",
        "99%": "at 0.99",
        "mean of the worst 5%": "above 0.95",
    }
    rows = [row | {name: row.get(name) for name in shown.values()} for row in curves.values()]
    columns: _Columns = [(heading, partial(_percent_of, name)) for heading, name in shown.items()]
    unit = bp_per_year(tables.summary)
    return _text_table(tables, labels_frame(rows), columns, output.most_rows)._replace(
        title="Quantiles of regret over investors", note=f"1% is {unit / 100:.3g} bp a year." if unit else ""
    )


def _percent_of(name: str, row: _Row) -> str:
    return percent(row[name], 2)


def _basis_points(place: int, row: _Row) -> str:
    return in_basis_points(row)[place]


def _with_exact(heading: str, name: str, with_exact: bool) -> _Columns:
    columns: _Columns = [
        (heading, lambda row: with_95_percent(row[name], row[f"{name}_std_error"])),
        ("exact", lambda row: percent(row[f"{name}_exact"])),
    ]
    return columns[: 1 + with_exact]


def _text_table(
    tables: Tables, table: pd.DataFrame, columns: _Columns, most: int, best: Sequence[int] = ()
) -> TextTable:
    keys, models = tables.naming_keys, set(table["model"])
    rank = {point: place for place, point in enumerate(tables.points_by_key)}
    points = cells_of(table, tables.swept_keys)
    order = sorted(range(len(points)), key=lambda row: rank.get(points[row], len(rank)))
    marked = set(best)
    order = list(dict.fromkeys([*order[:most], *best[:1]]))  # one is shown, however far down it lies
    rows = [
        [
            *(value_label(key, row[key]) for key in keys),
            model_label(row["model"], models) + " *" * (place in marked),
            *(show(row) for _, show in columns),
        ]
        for place, row in zip(
            order,
            table.iloc[order].to_dict("records"),
            strict=True,
        )
    ]
    headings = [
        *("" if key == LABEL else key_label(key) for key in keys),
        "model",
        *(name for name, _ in columns),
    ]
    return TextTable(headings, rows, len(keys) + 1, len(points) - len(rows))
