"""This module draws the figure of `validate`."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from roboadvise_cli.figures.page import Entry, add_legend, name_rows, new_figure
from roboadvise_cli.studies.fit.scores import BASELINES
from roboadvise_cli.studies.validate.scores import RANKINGS
from roboadvise_cli.support.wording import Z_95, evenly_spaced

_MODEL, _RIVAL, _ALARM = "#2166ac", "#777777", "#b2182b"


def draw_validation(facts: dict[str, Any]) -> Figure:
    """Draw the errors, the bias in each quarter, the calibration, and with accounts the gains."""
    has_gains = bool(facts.get("ranking"))
    title = f"The model on the log, from {facts['from']}"
    figure, panels = new_figure(title, 2, 6.6, 2) if has_gains else new_figure(title, 3)
    _draw_errors(panels[0], facts)
    entries = _draw_quarters(panels[1], facts["quarters"]) + _draw_calibration(
        panels[2], facts["calibration"]
    )
    add_legend(figure, entries + (_draw_gains(panels[3], facts["ranking"]) if has_gains else []))
    return figure


def _draw_errors(axes: Axes, facts: dict[str, Any]) -> None:
    errors = 100 * np.array([facts["rmse"], *facts["baselines"].values()])
    bars = axes.barh(range(len(errors)), errors, color=[_MODEL] + [_RIVAL] * (len(errors) - 1))
    axes.bar_label(bars, fmt="%.1f", padding=2)
    name_rows(axes, ["the model", *(BASELINES[name] for name in facts["baselines"])])
    axes.set(title="Error of the predictions", xlabel="Points of weight", xlim=(0, 1.15 * errors.max() + 0.1))
    axes.grid(axis="y", visible=False)


def _draw_quarters(axes: Axes, quarters: list[dict[str, Any]]) -> list[Entry]:
    bias, error = (
        100 * np.array([one[name] for one in quarters], float) for name in ("bias", "bias_std_error")
    )
    alarm, x = np.array([one["alarm"] for one in quarters]), np.arange(len(quarters))
    axes.axhline(0, color="black", linewidth=0.8)
    axes.errorbar(x, bias, Z_95 * error, fmt="o", color=_MODEL, capsize=2)
    (marks,) = axes.plot(x[alarm], np.nan_to_num(bias)[alarm], "X", color=_ALARM, markersize=10, zorder=3)
    shown = evenly_spaced(range(len(quarters)), 4)
    axes.set_xticks(shown, [quarters[index]["label"] for index in shown])
    axes.set(title="Answers less predictions", ylabel="Points of weight, with 95% intervals")
    return [(marks, "A quarter with an alarm")] * bool(alarm.any())


def _draw_calibration(axes: Axes, rows: list[dict[str, Any]]) -> list[Entry]:
    entries = []
    for prefix, look, label in (("", "ko", "Observed"), ("expected_", "s--", "Expected")):
        shares = [100 * (one[f"{prefix}safer"] + one[f"{prefix}riskier"]) / one["answers"] for one in rows]
        entries.append((axes.plot(shares, look, fillstyle="none" if prefix else "full")[0], label))
    axes.set_xticks(
        range(len(rows)), [one["months"].replace(" to ", "–").replace(" or more", "+") for one in rows]
    )
    axes.set(title="Answers that differ from her last", xlabel="Months since her last answer")
    axes.set(ylabel="Share (%)", ylim=(0, 102), xlim=(-0.5, len(rows) - 0.5))
    return entries


def _draw_gains(axes: Axes, curves: dict[str, list[float]]) -> list[Entry]:
    looks = zip(RANKINGS.items(), ("#e08214", _RIVAL, "#1b8a3c"), ("-", ":", "-."), strict=True)
    called = 100 * np.array(curves["share_called"])
    axes.set(
        title="Gains, by ranking",
        xlabel="Requests made (%)",
        ylabel="Gains found (%)",
        xlim=(0, 100),
        ylim=(0, 102),
    )
    return [
        (axes.plot(called, 100 * np.array(curves[name]), color=colour, linestyle=dashes)[0], label)
        for (name, label), colour, dashes in looks
    ]
