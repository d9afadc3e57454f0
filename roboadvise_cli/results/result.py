"""What every result can do: give its facts, show as a table, and plot itself."""

import os
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, InstanceOf, PrivateAttr

from roboadvise_cli.advisors.registry import labelling
from roboadvise_cli.config.schema import Config, Page
from roboadvise_cli.config.section import validate
from roboadvise_cli.support.errors import InputError, SettingError, check_choice
from roboadvise_cli.support.wording import OutputFormat, TextTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


PathLike = str | os.PathLike[str]
# Fields of these types are no part of a result's `facts`.
Table = Annotated[InstanceOf[pd.DataFrame], Field(exclude=True)]
LoadedConfig = Annotated[InstanceOf[Config], Field(exclude=True)]
OptionalConfig = Annotated[InstanceOf[Config] | None, Field(exclude=True)]


class ReportEntry(NamedTuple):
    """What a report says of a result, besides its tables and figures."""

    name: str
    manifest: Mapping[str, Any]
    rerun: Sequence[str]  # the arguments of the command that gives it
    claims: Sequence[Any] = ()  # of the paper, where it is one of its experiments
    title: str = ""
    recommendation: str = ""
    sampled: bool = False


class Result(BaseModel):
    """What a study gives. A field that is at its default is left out of `facts`."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    config: OptionalConfig = None
    # From a record: tables of a feature that has since been removed.
    retired_tables: list[TextTable] = []

    _origin: dict[str, Any] = PrivateAttr(default={})  # of a record: its name, version and command
    _study: ClassVar[str]  # the command that gives it
    _unsaved: ClassVar[tuple[str, ...]] = ()  # fields that a record leaves out, since they name clients

    @property
    def facts(self) -> dict[str, Any]:
        """Return what the command prints with `--json`."""
        return self.model_dump(by_alias=True, exclude_defaults=True, exclude={"retired_tables"})

    def plot(self, ax: Any = None, **figure: Any) -> "Figure":
        """Draw the figure that the command draws.

        Parameters
        ----------
        ax : matplotlib Axes, or one for each panel, optional
            Draw on these, in your own style, in place of a new figure.
        **figure
            Keys of the config's `figure`. Every figure takes `title` (empty for none), `size` (width and
            height in inches), `font_size` and `footnote`. That of a sweep also takes `x`, `y`, `panels` and
            `models`, and that of `run` takes `kind`, `close_up`, `x_scale` and `y_scale`.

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
            with labelling(self.config):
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
        return "\n\n".join(table.text() for table in self._shown(OutputFormat()))

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._shown(OutputFormat()))

    def _shown(self, output: OutputFormat) -> list[TextTable]:
        """Return the tables, as a terminal, a page or a paper shows them."""
        with labelling(self.config):
            return [*self._text_tables(output), *self.retired_tables]

    @abstractmethod
    def _text_tables(self, output: OutputFormat) -> list[TextTable]: ...

    def _draw(self, settings: Any) -> "Figure":
        raise InputError("this result has no figure")

    def _report_entry(self) -> ReportEntry:
        """Return what a report says of this result.

        A result that was saved remembers its name and its command.
        """
        manifest, name = self._origin, (self.config or Config()).name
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


def picture_of(result: Result, file_format: str = "png", /, **figure: Any) -> bytes:
    from roboadvise_cli.figures.canvas import render

    return render(partial(result.plot, **figure), file_format)
