"""What every result can do: hold DataFrames, show as a table, and plot itself."""

import os
from abc import ABC, abstractmethod
from array import array
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from roboadvise_cli.support.display import TextTable
from roboadvise_cli.support.files import write_drawing, write_keeping_old
from roboadvise_cli.support.tabular import Table, to_csv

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


class Result(ABC):
    def plot(self) -> "Figure":
        """The figure that the command draws."""
        from roboadvise_cli.figures.canvas import drawn

        return drawn(self._draw)

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._text_tables())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._text_tables())

    @abstractmethod
    def _text_tables(self) -> list[TextTable]: ...

    @abstractmethod
    def _draw(self) -> "Figure": ...

    def _table(self, name: str) -> Table:
        """A `Frame` field as plain columns."""
        table: Any = vars(self)[name]
        return {} if table is None else table if isinstance(table, dict) else dict(table.to_dict("list"))


def picture_of(result: Result, kind: str = "png") -> bytes:
    from roboadvise_cli.figures.canvas import render

    return render(result._draw, kind)


def save_picture(result: Result, path: Path) -> None:
    write_drawing(path, picture_of(result, path.suffix[1:]))


def files_in(folder: Place | None, stem: str, plot: bool) -> list[Path]:
    """Where a study's one table and its figure go."""
    kinds = ("csv", "png") if plot else ("csv",)
    return [] if folder is None else [Path(folder, f"{stem}.{kind}") for kind in kinds]


def save_files(result: Result, table: Table, files: list[Path]) -> None:
    for path in files:
        if path.suffix == ".csv":
            write_keeping_old(path, to_csv(table))
        else:
            save_picture(result, path)
