"""Draw the figure of `fit`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from roboadvise_cli.figures.page import Entry, add_legend, new_figure, wrapped

_GROUPS = 12
_MOST_DOTS = 4000


def draw_fit(disagreement: pd.DataFrame, spread: pd.DataFrame, held_out: pd.DataFrame) -> Figure:
    figure, (evidence, clients, answers) = new_figure("The fitted investor", 3)
    entries = _draw_disagreement(evidence, disagreement)
    add_legend(figure, [*entries, *_draw_spread(clients, spread), *_draw_predictions(answers, held_out)])
    return figure


def _draw_disagreement(axes: Axes, table: pd.DataFrame) -> list[Entry]:
    looks = {
        "observed": ("o", "black", "In the log"),
        "fitted": ("-", "#1b8a3c", "Under the fit"),
        "without_change": ("--", "#762a83", "Under the fit, with no change"),
    }
    entries = [
        (axes.plot(table["months"], 100 * np.array(table[name]), look, color=colour)[0], label)
        for name, (look, colour, label) in looks.items()
    ]
    top = 115 * max(max(table[name]) for name in looks) + 0.1
    axes.set(title="Change shows as a rise with time", xlim=(0, None), ylim=(0, top))
    axes.set(xlabel="Months between two answers", ylabel="Their difference (points of weight)")
    return entries


def _draw_spread(axes: Axes, spread: pd.DataFrame) -> list[Entry]:
    edges = 100 * np.r_[spread["weight_from"], 1]
    weights = 100 * np.array(spread["weight"])
    seen = axes.stairs(100 * np.array(spread["answers"]), edges, fill=True, color="#cccccc")
    fitted = axes.stairs(100 * np.array(spread["fitted_answers"]), edges, color="#e08214", linewidth=1.5)
    (clients,) = axes.plot(
        weights, 100 * np.array(spread["fitted_clients"]), "o:", color="#2166ac", clip_on=False
    )
    axes.set(title=wrapped(f"The spread of clients, in {spread['state'].iloc[0]}", 45), xlim=(0, 100))
    axes.set(xlabel="Weight (%)", ylabel="Share (%)")
    return [(seen, "Answers"), (fitted, "Answers, as fitted"), (clients, "Clients' best weights, as fitted")]


def _draw_predictions(axes: Axes, held_out: pd.DataFrame) -> list[Entry]:
    predicted, actual = (100 * np.array(held_out[name]) for name in ("predicted", "actual"))
    some = slice(None, None, len(actual) // _MOST_DOTS + 1)
    axes.scatter(predicted[some], actual[some], s=5, color="#555555", alpha=0.25, linewidths=0, clip_on=False)
    (perfect,) = axes.plot([0, 100], [0, 100], color="black", linestyle="--", linewidth=0.8)
    groups = np.array_split(np.argsort(predicted), _GROUPS)
    (means,) = axes.plot(
        *([values[rows].mean() for rows in groups] for values in (predicted, actual)), "s-", color="#b2182b"
    )
    axes.set(title="Held-out answers", xlabel="Predicted weight (%)", ylabel="Actual weight (%)")
    axes.set(xlim=(0, 100), ylim=(0, 100))
    return [(means, "Average of similar predictions"), (perfect, "Actual equals predicted")]
