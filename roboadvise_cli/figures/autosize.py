"""Make a finished figure fit the size that was asked for, by measuring its text."""

import itertools
import re
from collections.abc import Iterable
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text

_PASSES = 4  # wrapping one label takes room from another
_LEAST_PANEL = 3  # in letters' heights
_BREAK = re.compile(r"(?<! =)\s+(?!= )")
_NUMBER = re.compile(r"[-−+0-9.,%e ]*")


def fit_to_size(figure: Figure) -> bool:
    """Wrap and thin out the figure's texts, and return whether nothing overlaps in the end."""
    panels = [axes for axes in figure.axes if axes.get_subplotspec()]
    shared = _share_labels(panels)
    every: list[Any] = [one for axes in figure.axes for one in (axes, *axes.child_axes)]
    letter = matplotlib.rcParams["font.size"] * figure.dpi / 72
    for _ in range(_PASSES):
        figure.draw_without_rendering()
        for axes in every:
            for text in _titles(axes):
                wrap_to(text, axes.bbox.width + letter / 2)
            wrap_to(axes.xaxis.label, shared.get(axes, 1) * axes.bbox.width + letter / 2)
            wrap_to(axes.yaxis.label, axes.bbox.height + min(letter, figure.bbox.y1 - axes.bbox.y1))
            for axis in (axes.xaxis, axes.yaxis):
                _space_ticks(axis)
    for axes in panels:
        if _overlap(axes.texts):  # the values on the bars, which the axis also gives
            for text in list(axes.texts):
                text.remove()
    figure.draw_without_rendering()
    texts = [text for legend in figure.legends for text in (legend.get_title(), *legend.get_texts())]
    for axes in every:
        texts += [
            *_titles(axes),
            axes.xaxis.label,
            axes.yaxis.label,
            *_ticks(axes.xaxis),
            *_ticks(axes.yaxis),
        ]
    roomy = all(min(axes.bbox.size) > _LEAST_PANEL * letter for axes in panels)
    return roomy and not _overlap([*figure.texts, *texts], margin=-1)


def wrap_to(text: Text, pixels: float) -> None:
    """Break it between words, so that no line is longer than that."""

    def length(words: str) -> float:
        text.set_text(words)
        box = text.get_window_extent()
        return box.height if text.get_rotation() % 180 else box.width

    if not (whole := text.get_text()) or length(whole) <= pixels:
        return
    first, *others = _BREAK.split(whole)
    lines = [first]
    for word in others:
        lines[-1:] = [longer] if length(longer := f"{lines[-1]} {word}") <= pixels else [lines[-1], word]
    text.set_text("\n".join(lines))


def _share_labels(panels: list[Axes]) -> dict[Axes, int]:
    """Say once what neighbouring panels have in common, and return how many panels each label
    across serves.
    """
    places: list[tuple[Axes, Any]] = [(axes, axes.get_subplotspec()) for axes in panels]
    labels = {axes: (axes.get_xlabel(), axes.get_ylabel()) for axes in panels}
    for (first, one), (second, other) in itertools.combinations(places, 2):
        if one.rowspan == other.rowspan and labels[first][1] == labels[second][1]:
            alike = first.get_ylim() == second.get_ylim()
            second.set_ylabel("")
            second.tick_params(labelleft=not alike)
            for twin in list(first.child_axes):
                twin.remove() if alike else twin.set_ylabel("")
        if one.colspan == other.colspan and labels[first][0] == labels[second][0]:
            first.set_xlabel("")
            first.tick_params(labelbottom=first.get_xlim() != second.get_xlim() and bool(labels[first][0]))
    shared = {}
    for (_, label), group in itertools.groupby(
        places, lambda place: (place[1].rowspan, place[0].get_xlabel())
    ):
        row = [axes for axes, _ in group]
        middle = row[(len(row) - 1) // 2]
        for axes in row:
            axes.set_xlabel(label if axes is middle else "", x=0.5 if len(row) % 2 else 1)
        shared[middle] = len(row)
    return shared


def _space_ticks(axis: Axis) -> None:
    """Thin out numbers that collide on an axis, and turn names upright."""
    ticks = _ticks(axis)
    across = axis is axis.axes.xaxis
    if not _overlap(ticks, margin=3 if across else 0):
        return
    if all(_NUMBER.fullmatch(tick.get_text()) for tick in ticks):
        step = next(n for n in itertools.count(2) if not _overlap(ticks[::n], margin=3 if across else 0))
        places = [tick.get_position()[not across] for tick in ticks[::step]]
        axis.set_ticks(places, [tick.get_text() for tick in ticks[::step]])
    elif across:
        axis.set_tick_params(labelrotation=90)


def _ticks(axis: Axis) -> list[Text]:
    low, high = sorted(axis.get_view_interval())
    slack, up = 1e-9 * (high - low), axis is axis.axes.yaxis
    labels = axis.get_majorticklabels() if axis.get_visible() else []
    return [one for one in labels if one.get_text() and low - slack <= one.get_position()[up] <= high + slack]


def _titles(axes: Axes) -> list[Text]:
    return [child for child in axes.get_children() if type(child) is Text]


def _overlap(texts: Iterable[Text], margin: float = 0) -> bool:
    boxes = [text.get_window_extent().padded(margin / 2) for text in texts if text.get_text().strip()]
    return any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
