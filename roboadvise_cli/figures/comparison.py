"""The figure of `compare`."""

import numpy as np
from matplotlib.figure import Figure

from roboadvise_cli.figures.style import add_basis_points, new_figure, wrapped
from roboadvise_cli.support.tabular import Table


def draw_comparison(rows: Table) -> Figure:
    places = np.arange(len(rows["label"]))
    figure, (axes,) = new_figure(f"Regret against {rows['label'][0]}", height=1.5 + 0.35 * len(places))
    differences, highs = (100 * np.array(rows[name]) for name in ("difference", "difference_high"))
    axes.axvline(0, color="#555555", linewidth=0.8)
    axes.errorbar(differences, places, xerr=highs - differences, fmt="o", color="#2166ac", capsize=3)
    axes.set_yticks(places, [wrapped(label, 34) for label in rows["label"]])
    axes.set(ylim=(len(places) - 0.5, -0.5), xlabel="Extra regret (% of wealth), with joint 95% intervals")
    add_basis_points(axes, rows, "x")
    return figure
