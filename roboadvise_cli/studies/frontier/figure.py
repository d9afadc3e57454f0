"""Draw the figure of `frontier`: a row for each state."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from roboadvise_cli.figures.page import Entry, add_legend, new_figure, wrapped
from roboadvise_cli.studies.frontier.portfolios import ByState, Portfolio
from roboadvise_cli.support.arrays import Floats

_MOST_ASSETS = 9
_MOST_STATES = 8
_LOOKS = (("#b2182b", "-"), ("#555555", "--"))  # with her views, and without


def draw_frontiers(name: str, frontiers: dict[str, ByState]) -> Figure:
    every = next(iter(frontiers.values()))
    states = list(every)[:_MOST_STATES]
    columns = 1 + len(frontiers)
    cut = f" (the first {_MOST_STATES} states)" if len(every) > _MOST_STATES else ""
    figure, panels = new_figure(f"{name}: the frontier", columns, 0.6 + 2.8 * len(states), len(states), cut)
    assets = list(every[states[0]].mean)
    shown = _largest(frontiers)
    entries = {}
    for row, state in enumerate(states):
        curve, *stacks = panels[row * columns : (row + 1) * columns]
        for (side, by_state), axes, (colour, dashes) in zip(frontiers.items(), stacks, _LOOKS, strict=False):
            name_of_line = side.lstrip(", ").capitalize() or "The frontier"
            portfolios = by_state[state].portfolios
            points = 100 * np.array([[one.volatility, one.mean] for one in portfolios]).T
            (entries[name_of_line, "line"],) = curve.plot(
                *points, color=colour, linestyle=dashes, marker=".", markersize=3
            )
            entries |= {
                (label, "area"): area for area, label in _draw_holdings(axes, portfolios, assets, shown)
            }
            axes.set_title(wrapped(f"Holdings in {state}{side}", 45))
        curve.set(
            title=wrapped(f"The frontier in {state}", 45),
            xlabel="Volatility (% a period)",
            ylabel="Mean (% a period)",
        )
    add_legend(figure, [(handle, label) for (label, _), handle in entries.items()])
    return figure


def _weights(portfolios: list[Portfolio]) -> Floats:
    return np.array([list(one.weights.values()) for one in portfolios]).T


def _largest(frontiers: dict[str, ByState]) -> list[int]:
    """Return the assets that get a colour of their own."""
    found = [_weights(state.portfolios) for states in frontiers.values() for state in states.values()]
    by_size = np.argsort(-np.abs(found).sum(axis=(0, 2)), kind="stable")
    return sorted(by_size[:_MOST_ASSETS].tolist())


def _draw_holdings(
    axes: Axes, portfolios: list[Portfolio], assets: list[str], shown: list[int]
) -> list[Entry]:
    theta = np.array([one.theta for one in portfolios])
    weights = 100 * _weights(portfolios)
    if len(theta) == 1:
        theta, weights = theta * [0.95, 1.05], np.tile(weights, 2)
    layers = list(weights[shown])
    labels = [assets[place] for place in shown]
    if len(assets) > len(shown):
        layers = [*layers, np.delete(weights, shown, axis=0).sum(axis=0)]
        labels = [*labels, "Other assets"]
    colours: list[Any] = [*map(colormaps["tab10"], range(len(layers))), "#dddddd"]
    stack = np.array([*layers, 100 - weights.sum(axis=0)])
    areas = axes.stackplot(theta, stack.clip(0), colors=colours)
    axes.stackplot(
        theta, stack.clip(None, 0), colors=colours
    )  # short positions and borrowing, below the line
    axes.set(xlabel="Risk aversion, θ", ylabel="Share of wealth (%)")
    axes.margins(0)
    return list(zip(areas, [*labels, "The safe asset"], strict=True))
