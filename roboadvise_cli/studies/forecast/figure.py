"""Draw the figure of `forecast`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from roboadvise_cli.figures.page import add_legend, name_rows, new_figure
from roboadvise_cli.studies.forecast.findings import PolicyCost


def draw_forecast(
    title: str, policies: dict[str, PolicyCost], by_month: pd.DataFrame, labels: dict[str, str], unit: str
) -> Figure:
    """Draw each policy's cost a year in its two parts, and its running saving against the review."""
    figure, (costs, savings) = new_figure(title, 2, 3.6)
    misfit = np.array([policy.misfit for policy in policies.values()])
    whole = np.array([policy.cost for policy in policies.values()])
    rows = range(len(whole))
    entries: list[Any] = [
        (costs.barh(rows, misfit, color="#999999"), "Misfit"),
        (costs.barh(rows, whole - misfit, left=misfit, color="#2166ac"), "Requests"),
    ]
    name_rows(costs, list(policies))
    costs.set(title=f"Cost a year{unit}")
    costs.grid(axis="y", visible=False)
    so_far = by_month.pivot(index="month", columns="policy", values="cost").cumsum()
    for name, look in (
        ("advice", ("#e08214", "-")),
        ("no_calls", ("#777777", ":")),
        ("simple_rule", ("#1b8a3c", "-.")),
    ):
        (line,) = savings.plot(np.r_[0, so_far["review"] - so_far[name]], color=look[0], linestyle=look[1])
        entries.append((line, labels[name]))
    savings.axhline(0, color="black", linewidth=0.8)
    savings.set(
        title=f"Saved so far, in the model's opinion{unit}",
        xlabel="Months",
        ylabel="Against the review",
        xlim=(0, len(so_far)),
    )
    for axis in (costs.xaxis, savings.yaxis):
        axis.set_major_formatter(EngFormatter(sep=""))
    add_legend(figure, entries)
    return figure
