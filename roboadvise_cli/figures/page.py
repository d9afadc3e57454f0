"""Set where a figure is drawn: on a page of its own, of any size, or on the caller's axes."""

import textwrap
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from roboadvise_cli.config.schema import Page
from roboadvise_cli.figures.autosize import fit_to_size, wrap_to
from roboadvise_cli.figures.canvas import FONT_SIZE, Canvas, our_settings
from roboadvise_cli.support.errors import InputError, note
from roboadvise_cli.support.host import GLOBAL_STATE, setting

Entry = tuple[Any, str]  # of a legend: what was drawn, and its label

_NARROW = 4.5  # inches, as in one column of a paper
_TIGHT = {
    "handlelength": 1.8,
    "columnspacing": 0.8,
    "handletextpad": 0.4,
    "labelspacing": 0.2,
    "borderpad": 0,
}
_WIDTH, _PANEL_WIDTH, _STACK_WIDTH = 6.4, 4.4, 8.8


class _Target(NamedTuple):
    page: Page
    axes: list[Axes]  # the caller's, if any


_target = ContextVar[_Target]("target")


def drawn(draw: Callable[[], Figure], page: Page, ax: Any = None) -> Figure:
    """Return the figure that `draw` makes. `ax` is one of the caller's axes, or one for each panel."""
    given = [] if ax is None else list(np.ravel(ax))
    if not all(isinstance(axes, Axes) for axes in given):
        raise TypeError(f"ax must be matplotlib axes, found {type(ax).__name__}")
    with setting(_target, _Target(page, given)):
        if given:
            return _on_callers_axes(draw, page, given)
        with our_settings(page.font_size or FONT_SIZE):
            figure = draw()
            _drop_lone_title(figure.axes, page)
            fits = not (page.size or page.font_size) or fit_to_size(figure)
    if not fits:
        note("the figure is crowded at this size; raise figure.size, or draw fewer models or points")
    return figure


def new_figure(
    title: str, columns: int = 1, height: float = 4.0, rows: int = 1, remark: str = "", count: int = 0
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels.

    `remark` follows any title. `count` is the number of panels, if they do not fill the grid.
    """
    width, count = _WIDTH if columns == 1 else _PANEL_WIDTH * columns, count or rows * columns
    if (size := _target.get().page.size) and rows == 1 and size[1] > 0.95 * size[0]:
        rows, columns = columns, 1
    return _panels(title, remark, (width, height), count, nrows=rows, ncols=columns)


def new_stack(title: str, heights: Sequence[float], height: float) -> tuple[Figure, list[Axes]]:
    """Return a figure whose panels lie above each other, with one axis across."""
    grid = {"nrows": len(heights), "sharex": True, "height_ratios": heights}
    return _panels(title, "", (_STACK_WIDTH, height), len(heights), **grid)


def given_panels() -> int:
    """Return the number of the caller's axes; 0 on a page of our own."""
    return len(_target.get().axes)


def add_legend(figure: Figure, entries: Sequence[Entry]) -> None:
    """Add a legend below the axes, clear of the data, in as few rows as fit."""
    page, given = _target.get()
    narrow = figure.get_figwidth() < _NARROW
    entries = _without_repeats(entries) if narrow else entries
    tight: dict[str, Any] = _TIGHT | {"fontsize": small_font()} if narrow else {}
    handles, blanks = [handle for handle, _ in entries], [" "] * len(entries)

    def labelled(legend: Legend) -> Legend:  # set afterwards, a label that starts with `_` is kept
        for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
            text.set_text(wrapped(label, 60))
            wrap_to(text, 0.8 * figure.bbox.width)
        return legend

    if given:
        labelled(given[0].legend(handles, blanks))
        return
    for rows in range(1, len(entries) + 1):
        columns = -(-len(entries) // rows)
        legend = labelled(figure.legend(handles, blanks, loc="outside lower center", ncols=columns, **tight))
        if columns == 1 or legend.get_window_extent().width < 0.98 * figure.bbox.width:
            break
        legend.remove()
    if page.size is None:
        figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / figure.dpi)


def _without_repeats(entries: Sequence[Entry]) -> list[Entry]:
    """Return the entries with each model named only by the first of a run of its curves."""
    shortened = []
    previous = None
    for handle, label in entries:
        model, _, point = label.partition(", ")
        shortened.append((handle, point if " = " in point and model == previous else label))
        previous = model
    return shortened


def add_footnote(figure: Figure, note: str | None) -> None:
    page, given = _target.get()
    legend = given[0].get_legend() if given else next(iter(figure.legends), None)
    if legend and note and page.footnote:
        legend.set_title(note, FontProperties(size=small_font(), style="italic"))
        wrap_to(legend.get_title(), 0.9 * (given[0] if given else figure).bbox.width)


def small_font() -> float:
    size = float(matplotlib.rcParams["font.size"])
    return max(0.84 * size, min(size, 8))


def name_rows(axes: Axes, names: Sequence[str], first: int = 0) -> None:
    """Name the rows from the top down, in at most two fifths of the width."""
    inches = (axes if _target.get().axes else axes.figure).bbox.width / axes.figure.dpi
    letters = max(int(50 * inches / matplotlib.rcParams["font.size"]), 8)
    axes.set_yticks(range(first, first + len(names)), [wrapped(name, letters) for name in names])
    axes.set_ylim(first + len(names) - 0.5, first - 0.5)


def wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.wrap(text, width, max_lines=4, placeholder=" …"))


def _panels(
    title: str, remark: str, size: tuple[float, float], count: int, **grid: Any
) -> tuple[Figure, list[Axes]]:
    page, given = _target.get()
    title = "" if page.title == "" else (page.title or title) + remark
    if given:
        if len(given) != count:
            raise InputError(f"this figure has {count} panel(s); give ax that many axes, or leave it out")
        return given[0].figure.figure, given  # the second step leaves a subfigure
    figure = Canvas(figsize=(page.size[0], page.size[1]) if page.size else size, layout="constrained")
    figure.font_size = page.font_size or FONT_SIZE
    if title:
        heading = figure.suptitle(title, fontweight="bold", fontsize=1.15 * figure.font_size)
        wrap_to(heading, 0.96 * figure.bbox.width)
    panels = list(figure.subplots(squeeze=False, **grid).ravel())
    for axes in panels[count:]:
        axes.remove()
    return figure, panels[:count]


def _drop_lone_title(every: list[Axes], page: Page) -> None:
    """Remove the title of a figure's only panel, if the figure's own title is turned off."""
    panels = [axes for axes in every if axes.get_label() != "<colorbar>"]
    if page.title == "" and len(panels) == 1:
        panels[0].set_title("")


def _on_callers_axes(draw: Callable[[], Figure], page: Page, given: list[Axes]) -> Figure:
    """Draw on the caller's axes, in the caller's style.

    Our own texts are escaped, and the caller's are left as they are.
    """

    def texts() -> list[Text]:
        return [text for axes in given[0].figure.figure.axes for text in axes.findobj(Text)]

    size: dict[Any, float] = {"font.size": page.font_size} if page.font_size else {}
    scales = {axis: axis.get_major_formatter() for axes in given for axis in (axes.xaxis, axes.yaxis)}
    with GLOBAL_STATE:
        before, maths = {text: text.get_text() for text in texts()}, matplotlib.rcParams["text.parse_math"]
        with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False, **size}):
            figure = draw()
            if page.title is not None and len(given) == 1:
                given[0].set_title(page.title)
            for axes in given if page.font_size else ():
                axes.tick_params(labelsize=page.font_size)
                for text in (axes.title, axes.xaxis.label, axes.yaxis.label):
                    text.set_fontsize(size["font.size"])
            ticks = {text: axis for axis in scales for text in axis.get_ticklabels(which="both")}
        named = [
            axis
            for axis, previous in scales.items()
            if axis.get_major_formatter() is not previous
            and isinstance(axis.get_major_locator(), FixedLocator)
        ]
        for axis in named if maths else ():
            axis.set_ticklabels([_escaped(text.get_text()) for text in axis.get_ticklabels()])
        for text in texts():
            if text not in before:
                text.set_parse_math(maths)
            if ticks[text] in named if text in ticks else text.get_text() != before.get(text, ""):
                text.set(
                    usetex=False,
                    text=_escaped(text.get_text()) if maths and text not in ticks else text.get_text(),
                )
    return figure


def _escaped(text: str) -> str:
    return text.replace("$", r"\$")


def panels_of(figure: Figure) -> list[Axes]:
    """Return the panels that were drawn, which on the caller's figure are the caller's axes."""
    return _target.get().axes or figure.axes
