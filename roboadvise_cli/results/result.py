"""What every result can do: hold DataFrames, show as a table, and plot itself."""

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
from roboadvise_cli.support.wording import Medium, TextTable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


Place = str | os.PathLike[str]


class Frame:
    """A dataclass field that reads as a DataFrame. It is made on first use, so commands need no pandas."""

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
    """pandas would go through packed floats one by one."""
    return {name: np.array(cells) if isinstance(cells, array) else cells for name, cells in table.items()}


class Account(NamedTuple):
    """What a report says of a result, besides its tables and figures."""

    name: str
    manifest: Mapping[str, Any]
    rerun: Sequence[str]  # the arguments of the command that gives it
    claims: Sequence[Any] = ()  # of the paper, where it is one of its experiments
    title: str = ""
    recommendation: str = ""
    sampled: bool = False


class Result(ABC):
    config: Config | None
    _study: ClassVar[str]  # the command that gives it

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

        usual = self._figure_settings()
        for key in figure:
            check_choice("key of this figure", key, type(usual).model_fields)
        try:
            settings = validate(type(usual), usual.model_dump() | figure)
            return drawn(partial(self._draw, settings), settings, ax)
        except SettingError as error:
            raise InputError(f"{'' if error.key[:1] == ('figure',) else 'figure.'}{error}") from None

    def _figure_settings(self) -> Page:
        """The config's, but for a title, which is that of its experiment."""
        figure = (self.config or Config()).figure
        return Page.model_validate(
            figure.model_dump(include=set(Page.model_fields)) | {"title": figure.title and None}
        )

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._text_tables(Medium()))

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._text_tables(Medium()))

    @abstractmethod
    def _text_tables(self, medium: Medium) -> list[TextTable]: ...

    def _draw(self, settings: Any) -> "Figure":
        raise InputError("this result has no figure")

    def _account(self) -> Account:
        """A result that was saved remembers its name and its command."""
        manifest, name = vars(self).get("_saved", {}), (self.config or Config()).name
        rerun = [self._study, f"{name}.yaml"]
        return Account(manifest.get("name") or f"{name}_{self._study}", manifest, rerun)

    def _pictures(self, file_format: str = "png", /, **figure: Any) -> dict[str, bytes]:
        """By their files' names. Keys of `figure` that this kind of figure lacks are left aside."""
        if type(self)._draw is Result._draw:
            return {}
        own = {
            key: value for key, value in figure.items() if key in type(self._figure_settings()).model_fields
        }
        return {f"{self._account().name}.{file_format}": picture_of(self, file_format, **own)}

    def _table(self, name: str) -> Table:
        """A `Frame` field as plain columns."""
        table: Any = vars(self)[name]
        return {} if table is None else table if isinstance(table, dict) else dict(table.to_dict("list"))


def picture_of(result: Result, file_format: str = "png", /, **figure: Any) -> bytes:
    from roboadvise_cli.figures.canvas import render

    return render(partial(result.plot, **figure), file_format)
