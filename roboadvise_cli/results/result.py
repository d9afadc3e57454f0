"""This module defines what every result can do: hold DataFrames, show as a table, and plot itself."""

import os
from abc import ABC, abstractmethod
from array import array
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from roboadvise_cli.config.schema import Config, Page
from roboadvise_cli.config.section import validate
from roboadvise_cli.support.errors import InputError, SettingError, check_choice
from roboadvise_cli.support.tabular import Table
from roboadvise_cli.support.wording import OutputFormat, TextTable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


PathLike = str | os.PathLike[str]


class Frame:
    """Is a dataclass field that reads as a DataFrame. It is made on first use, so commands need no pandas."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, result: object, table: "Table | pd.DataFrame | None") -> None:
        vars(result)[self._name] = table

    def __get__(self, result: object, owner: type | None = None) -> "pd.DataFrame":
        if result is None:
            return None  # the field's default
        import pandas as pd

        held, key = vars(result), f"_{self._name}_frame"
        if key not in held:
            table = held[self._name]
            held[key] = table if isinstance(table, pd.DataFrame) else pd.DataFrame(_unpacked(table or {}))
        return held[key]


def _unpacked(table: Table) -> dict[str, Any]:
    """Return the table with packed floats as arrays, since pandas would go through them one by one."""
    return {name: np.array(cells) if isinstance(cells, array) else cells for name, cells in table.items()}


class ReportEntry(NamedTuple):
    """Holds what a report says of a result, besides its tables and figures."""

    name: str
    manifest: Mapping[str, Any]
    rerun: Sequence[str]  # the arguments of the command that gives it
    claims: Sequence[Any] = ()  # of the paper, where it is one of its experiments
    title: str = ""
    recommendation: str = ""
    sampled: bool = False
    summary: Mapping[str, str] = {}  # for a committee's first screen: sentences by their headings


class Result(ABC):
    config: Config | None
    _study: ClassVar[str]  # the command that gives it
    _unsaved: ClassVar[tuple[str, ...]] = ()  # fields that a record leaves out, since they name clients

    def plot(self, ax: Any = None, **figure: Any) -> "Figure":
        """Draw the figure that the command draws.

        Parameters
        ----------
        ax : matplotlib Axes, or one for each panel, optional
            Draw on these, in your own style, in place of a new figure.
        **figure
            Keys of the config's `figure`. Every figure takes `title` (empty for none), `size` (width and
            height in inches), `font_size` and `footnote`. That of a sweep also takes `x`, `y`, `panels` and
            `models`, and that of `run` takes `kind`.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with its `savefig`.

        Examples
        --------
        >>> import roboadvise_cli as ra
        >>> figure = ra.run({}, engine="exact").plot(title="", size=[3.4, 2.4], font_size=8)
        >>> figure.get_size_inches().tolist()
        [3.4, 2.4]
        """
        from roboadvise_cli.figures.page import drawn

        default = self._figure_settings()
        for key in figure:
            check_choice("key of this figure", key, type(default).model_fields)
        try:
            settings = validate(type(default), default.model_dump() | figure)
            return drawn(partial(self._draw, settings), settings, ax)
        except SettingError as error:
            raise InputError(f"{'' if error.key[:1] == ('figure',) else 'figure.'}{error}") from None

    def _figure_settings(self) -> Page:
        """Return the config's settings of the figure, without the title, which belongs to its experiment."""
        figure = (self.config or Config()).figure
        return Page.model_validate(
            figure.model_dump(include=set(Page.model_fields)) | {"title": figure.title and None}
        )

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._text_tables(OutputFormat()))

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._text_tables(OutputFormat()))

    @abstractmethod
    def _text_tables(self, output: OutputFormat) -> list[TextTable]: ...

    def _draw(self, settings: Any) -> "Figure":
        raise InputError("this result has no figure")

    def _report_entry(self) -> ReportEntry:
        """Return what a report says of this result.

        A result that was saved remembers its name and its command.
        """
        manifest, name = vars(self).get("_saved", {}), (self.config or Config()).name
        rerun = [self._study, f"{name}.yaml"]
        return ReportEntry(manifest.get("name") or f"{name}_{self._study}", manifest, rerun)

    def _pictures(self, file_format: str = "png", /, **figure: Any) -> dict[str, bytes]:
        """Return the figures by their files' names.

        Keys of `figure` that this kind of figure lacks are ignored.
        """
        if type(self)._draw is Result._draw:
            return {}
        own = {
            key: value for key, value in figure.items() if key in type(self._figure_settings()).model_fields
        }
        return {f"{self._report_entry().name}.{file_format}": picture_of(self, file_format, **own)}

    def _table(self, name: str) -> Table:
        """Return a `Frame` field as plain columns."""
        table: Any = vars(self)[name]
        return {} if table is None else table if isinstance(table, dict) else dict(table.to_dict("list"))


def picture_of(result: Result, file_format: str = "png", /, **figure: Any) -> bytes:
    from roboadvise_cli.figures.canvas import render

    return render(partial(result.plot, **figure), file_format)
