"""Drawing under our own settings, and turning a figure into the same bytes each time."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure

from roboadvise_cli.support.errors import warn
from roboadvise_cli.support.files import MARK
from roboadvise_cli.support.host import held_warnings, quiet_logger, setting

_WIDER_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Hiragino Sans", "Noto Sans")

_SETTINGS: dict[str, Any] = {
    "text.parse_math": False,  # names are shown as typed
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "hatch.linewidth": 0.6,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "roboadvise",
}
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": MARK},
    "pdf": {"Creator": MARK, "CreationDate": None},
    "svg": {"Creator": MARK, "Date": None},
}


_inside = ContextVar[list[warnings.WarningMessage] | None]("inside", default=None)


class Canvas(Figure):
    """A figure that keeps our settings wherever it is drawn, and shows in a notebook without pyplot."""

    def draw(self, renderer: Any) -> None:
        with _our_settings():  # ticks are only made now
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return render(lambda: self, "png", dpi=100)


def drawn(draw: Callable[[], Figure]) -> Figure:
    """Make a figure under our settings alone, whatever the user's matplotlibrc says."""
    with _our_settings():
        return draw()


def render(draw: Callable[[], Figure], kind: str, dpi: int = 200) -> bytes:
    content = io.BytesIO()
    with _our_settings() as caught:
        draw().savefig(content, format=kind, dpi=dpi, metadata=_METADATA[kind])
    if kind != "svg" and any("missing from" in str(notice.message) for notice in caught):
        if _add_new_fonts():
            return render(draw, kind, dpi)
        warn("no installed font has some letters of the figure; install Noto Sans CJK, or plot as svg")
    return content.getvalue()


def _add_new_fonts() -> bool:
    """matplotlib keeps a list of fonts on disk, and misses those installed since. Whether there were any."""
    with held_warnings():
        known = {font.fname for font in font_manager.fontManager.ttflist}
        for file in set(font_manager.findSystemFonts()) - known:
            with suppress(OSError, RuntimeError, NotImplementedError):
                font_manager.fontManager.addfont(file)
        return any(
            font.name in _WIDER_FONTS for font in font_manager.fontManager.ttflist if font.fname not in known
        )


@contextmanager
def _our_settings() -> Iterator[list[warnings.WarningMessage]]:
    """Gives the warnings that matplotlib has raised."""
    if (outer := _inside.get()) is not None:
        yield outer
        return
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _WIDER_FONTS if name in installed)]
    with (
        held_warnings() as caught,
        quiet_logger("matplotlib.font_manager"),
        matplotlib.rc_context(),
        setting(_inside, caught),
    ):
        matplotlib.style.use(["default", _SETTINGS | {"font.family": fonts}])
        yield caught
