"""Draw the figure of `sensitivity`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from roboadvise_cli.advisors.registry import describe, model_label
from roboadvise_cli.config.labels import axis_label
from roboadvise_cli.config.schema import Config
from roboadvise_cli.figures.page import Entry, add_legend, name_rows, new_figure
from roboadvise_cli.figures.style import styles_for, use_log_scale
from roboadvise_cli.studies.sensitivity.findings import BestInterval, ModelRegret
from roboadvise_cli.support.wording import period_name

_REGRET = "Regret (bp a year)"


def draw_sensitivity(
    title: str,
    config: Config,
    schedules: dict[str, BestInterval],
    models: dict[str, ModelRegret],
    by_interval: pd.DataFrame,
) -> Figure:
    """Draw regret against the interval, and the inputs by their worth; or with no schedule, the models."""
    shares = {
        name: model.inputs
        for name, model in models.items()
        if model.inputs and not describe(name).knows_theta
    }
    figure, panels = new_figure(title, 2 if schedules or shares else 1)
    if not schedules:
        _draw_models(panels[0], models)
        if shares:
            totals = {
                name: {key: 100 * one.total_order for key, one in inputs.items()}
                for name, inputs in shares.items()
            }
            add_legend(figure, _draw_inputs(panels[1], totals, "%.0f"))
            panels[1].set(title="What moves each model's regret", xlabel="Share of its variance (%)")
        return figure
    entries = _draw_curves(panels[0], schedules, by_interval)
    panels[0].set_xlabel(
        f"{period_name(config.simulation.periods_per_year).capitalize()}s between asks (log scale)"
    )
    worth = {
        name: {key: one.evppi_bp_per_year for key, one in best.inputs.items()}
        for name, best in schedules.items()
    }
    _draw_inputs(panels[1], worth, "%.2f")
    panels[1].set(title="What knowing each input would save", xlabel="bp a year")
    add_legend(figure, entries)
    return figure


def _draw_inputs(axes: Axes, by_model: dict[str, dict[str, float]], form: str) -> list[Entry]:
    """Draw a row for each input, the largest first, with a bar for each model."""
    table = pd.DataFrame(by_model)
    table = table.sort_values(table.columns[0], ascending=False, kind="stable")
    height = 0.8 / len(by_model)
    entries = []
    for place, (name, style) in enumerate(zip(by_model, styles_for(list(by_model)), strict=True)):
        rows = np.arange(len(table)) + (place + 0.5) * height - 0.4
        bars = axes.barh(rows, table[name], height, color=style["color"])
        axes.bar_label(bars, fmt=form, padding=2)
        entries.append((bars, model_label(name, by_model)))
    name_rows(axes, [axis_label(key).partition(" (")[0] for key in table.index])
    axes.set_xlim(0, 1.2 * table.max(axis=None) + 0.01)
    axes.grid(axis="y", visible=False)
    return entries


def _draw_curves(axes: Axes, best: dict[str, BestInterval], table: pd.DataFrame) -> list[Entry]:
    entries, top = [], 1.4 * max(one.regret_bp_per_year for one in best.values()) + 1e-9
    for name, found in best.items():
        rows, look = np.array(table["model"]) == name, describe(name).look
        every, mean, low, high = (
            np.array(table[key])[rows] for key in ("every", "regret_bp_per_year", "low", "high")
        )
        shown = every >= every[np.argmax(mean <= top)]
        (line,) = axes.plot(every[shown], mean[shown], color=look["color"], linestyle=look["linestyle"])
        axes.fill_between(every[shown], low[shown], high[shown], color=look["color"], alpha=0.15, linewidth=0)
        (mark,) = axes.plot(found.every, found.regret_bp_per_year, "o", color="black", fillstyle="none")
        entries.append((line, model_label(name)))
    use_log_scale(axes, "x")
    axes.set(title="Mean regret, and its 5% to 95% band", ylabel=_REGRET, ylim=(0, None))
    return [*entries, (mark, "Least mean regret")]


def _draw_models(axes: Axes, models: dict[str, ModelRegret]) -> None:
    mean, low, high = (
        np.array([getattr(one, key) for one in models.values()])
        for key in ("regret_bp_per_year", "low", "high")
    )
    axes.hlines(range(len(mean)), low, high, color="#2166ac")
    axes.plot(mean, range(len(mean)), "o", color="#2166ac")
    name_rows(axes, [model_label(name, models) for name in models])
    axes.set(xlabel=f"{_REGRET}: the mean, and the 5% to 95% range")
