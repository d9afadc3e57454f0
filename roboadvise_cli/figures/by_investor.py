"""For whom an advisor does well: regret by quantile of investors, and by true θ."""

from matplotlib.figure import Figure

from roboadvise_cli.figures.curves import View, curves_of
from roboadvise_cli.figures.page import (
    add_legend,
    new_figure,
)
from roboadvise_cli.figures.panels import scale_regret
from roboadvise_cli.figures.style import draw_curve, styles_for
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.tabular import Table

_MOST_CURVES = 9


def draw_by_investor(tables: Tables, view: View) -> Figure:
    if not tables.by_investor:
        raise InputError("these results have no by_investor.csv; run them with simulation.by_investor: true")
    keys = tables.swept_keys
    best = set(tables.points_by_regret[: max(_MOST_CURVES // len(view.learners), 1)])

    def of_best_points(table: Table) -> Table:
        rows = [row for row in range(len(table["model"])) if tuple(table[key][row] for key in keys) in best]
        return {name: [cells[row] for row in rows] for name, cells in table.items()}

    cut = f" (the best {len(best)} points)" if len(best) < len(tables.points) else ""
    figure, (spread, by_theta) = new_figure(view.title, 2, remark=cut)
    quantiles, thetas = (
        curves_of(of_best_points(table), keys, "regret", view.learners)
        for table in (tables.by_investor, tables.by_theta)
    )
    labels = {curve.label: curve.model for curve in (*quantiles, *thetas)}
    styles = dict(zip(labels, styles_for(list(labels.values())), strict=True))
    entries = {}
    for curve in quantiles:
        x = 100 * curve.numbers("quantile")
        entries[curve.label] = draw_curve(
            spread, x, 100 * curve.numbers("regret"), 0 * x, styles[curve.label]
        )
    for curve in thetas:
        entries[curve.label] = draw_curve(
            by_theta, curve.numbers("theta"), *curve.estimate("regret"), styles[curve.label]
        )
    spread.set(title="Best served to worst", xlabel="Quantile (%)", xlim=(0, 100))
    by_theta.set(title="By her true θ", xlabel="Risk aversion, θ")
    for axes in (spread, by_theta):
        scale_regret(axes, [*quantiles, *thetas], "y", tables.summary)
    add_legend(figure, [(line, label) for label, line in entries.items()])
    return figure
