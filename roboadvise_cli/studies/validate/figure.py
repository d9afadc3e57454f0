"""Draw the figure of `validate`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from roboadvise_cli.figures.page import Entry, add_legend, name_rows, new_figure
from roboadvise_cli.studies.validate.findings import AgeBand, PartScores
from roboadvise_cli.studies.validate.scores import RANKINGS
from roboadvise_cli.support.wording import Z_95, evenly_spaced

_MODEL, _RIVAL, _ALARM = "#2166ac", "#777777", "#b2182b"


def draw_validation(
    first_month: str,
    errors: dict[str, float],
    quarters: list[PartScores],
    calibration: list[AgeBand],
    ranking: dict[str, list[float]] | None,
) -> Figure:
    """Draw the errors, the bias in each quarter, the calibration, and with accounts the gains."""
    title = f"The model on the log, from {first_month}"
    figure, panels = new_figure(title, 2, 6.6, 2) if ranking else new_figure(title, 3)
    _draw_errors(panels[0], errors)
    entries = _draw_quarters(panels[1], quarters) + _draw_calibration(panels[2], calibration)
    add_legend(figure, entries + (_draw_gains(panels[3], ranking) if ranking else []))
    return figure


def _draw_errors(axes: Axes, by_predictor: dict[str, float]) -> None:
    errors = 100 * np.array(list(by_predictor.values()))
    bars = axes.barh(range(len(errors)), errors, color=[_MODEL] + [_RIVAL] * (len(errors) - 1))
    axes.bar_label(bars, fmt="%.1f", padding=2)
    name_rows(axes, list(by_predictor))
    axes.set(title="Error of the predictions", xlabel="Points of weight", xlim=(0, 1.15 * errors.max() + 0.1))
    axes.grid(axis="y", visible=False)


def _draw_quarters(axes: Axes, quarters: list[PartScores]) -> list[Entry]:
    bias, error = (
        100 * np.array([getattr(one, name) for one in quarters], float) for name in ("bias", "bias_std_error")
    )
    alarm, x = np.array([one.alarm for one in quarters]), np.arange(len(quarters))
    axes.axhline(0, color="black", linewidth=0.8)
    axes.errorbar(x, bias, Z_95 * error, fmt="o", color=_MODEL, capsize=2)
    (marks,) = axes.plot(x[alarm], np.nan_to_num(bias)[alarm], "X", color=_ALARM, markersize=10, zorder=3)
    shown = evenly_spaced(range(len(quarters)), 4)
    axes.set_xticks(shown, [quarters[index].label for index in shown])
    axes.set(title="Answers less predictions", ylabel="Points of weight, with 95% intervals")
    return [(marks, "A quarter with an alarm")] * bool(alarm.any())


def _draw_calibration(axes: Axes, rows: list[AgeBand]) -> list[Entry]:
    entries = []
    observed = [100 * (band.safer + band.riskier) / band.answers for band in rows]
    expected = [100 * (band.expected_safer + band.expected_riskier) / band.answers for band in rows]
    entries.append((axes.plot(observed, "ko")[0], "Observed"))
    entries.append((axes.plot(expected, "s--", fillstyle="none")[0], "Expected"))
    axes.set_xticks(
        range(len(rows)), [one.months.replace(" to ", "–").replace(" or more", "+") for one in rows]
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
