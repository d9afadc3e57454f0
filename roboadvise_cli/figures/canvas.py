"""Draw under our own settings, and turn a figure into the same bytes each time."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure

from roboadvise_cli.support.errors import note
from roboadvise_cli.support.files import MARK
from roboadvise_cli.support.host import GLOBAL_STATE, held_warnings, quiet_logger, setting

_WIDER_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Hiragino Sans", "Noto Sans")

FONT_SIZE = 9.5
_SETTINGS: dict[str, Any] = {
    "text.parse_math": False,  # names are shown as typed
    "axes.titlesize": "medium",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "legend.handlelength": 3.6,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.3,
    "legend.borderpad": 0.1,
    "hatch.linewidth": 0.6,
}
_SAVING: dict[Any, Any] = {  # text stays text, and no font is of Type 3
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "roboadvise",
}
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": MARK},
    "pdf": {"Creator": MARK, "CreationDate": None},
    "svg": {"Creator": MARK, "Date": None},
}


_held = ContextVar[list[warnings.WarningMessage] | None]("held", default=None)


class Canvas(Figure):
    """A figure that keeps our settings wherever it is drawn, and shows in a notebook without pyplot."""

    font_size = FONT_SIZE

    def draw(self, renderer: Any) -> None:
        with our_settings(self.font_size):  # ticks are only made now
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        # PdfPages writes its fonts later, under the caller's settings, and the two must agree.
        with GLOBAL_STATE, matplotlib.rc_context({} if hasattr(fname, "infodict") else _SAVING):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        return render(lambda: self, "png", dpi=100)


def render(draw: Callable[[], Figure], kind: str, dpi: int = 200) -> bytes:
    figure, content = draw(), io.BytesIO()
    with our_settings(FONT_SIZE) as caught:
        figure.savefig(content, format=kind, dpi=dpi, metadata=_METADATA[kind])
    if kind != "svg" and any("missing from" in str(notice.message) for notice in caught):
        if _add_new_fonts():
            return render(draw, kind, dpi)
        note("no installed font has some letters of the figure; install Noto Sans CJK, or plot as svg")
    return content.getvalue()


def _add_new_fonts() -> bool:
    """Add the fonts that were installed since matplotlib made its list, and return whether any is of use."""
    with held_warnings():
        known = {font.fname for font in font_manager.fontManager.ttflist}
        for file in set(font_manager.findSystemFonts()) - known:
            with suppress(OSError, RuntimeError, NotImplementedError):
                font_manager.fontManager.addfont(file)
        return any(
            font.name in _WIDER_FONTS for font in font_manager.fontManager.ttflist if font.fname not in known
        )


@contextmanager
def our_settings(font_size: float) -> Iterator[list[warnings.WarningMessage]]:
    """Apply our settings whatever the user's matplotlibrc says, and yield the warnings that matplotlib
    raises.
    """
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _WIDER_FONTS if name in installed)]
    sizes = {
        "font.size": font_size,
        "lines.linewidth": 0.15 * font_size,
        "lines.markersize": 0.47 * font_size,
    }
    outer = _held.get()
    with (
        held_warnings() if outer is None else nullcontext(outer) as caught,
        quiet_logger("matplotlib.font_manager"),
        matplotlib.rc_context(),
        setting(_held, caught),
    ):
        saving = {key: matplotlib.rcParams[key] for key in _SAVING}
        matplotlib.style.use(["default", _SETTINGS | sizes | saving | {"font.family": fonts}])
        yield caught
