"""`compare`."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from roboadvise_cli.api.result import Frame, Result
from roboadvise_cli.runs.experiment import prepare
from roboadvise_cli.runs.loading import ConfigLike, as_config
from roboadvise_cli.studies import comparison
from roboadvise_cli.support.display import TextTable
from roboadvise_cli.support.errors import InputError, SettingError
from roboadvise_cli.support.progress import reporting
from roboadvise_cli.support.tabular import rows_of
from roboadvise_cli.support.wording import (
    BASIS_POINTS,
    BASIS_POINTS_NOTE,
    in_basis_points,
    percent,
    with_interval,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 40


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """Each model, point or config against one of them."""

    facts: dict[str, Any]  # what `--json` prints
    rows: Frame = Frame()

    def _text_tables(self) -> list[TextTable]:
        rows = rows_of(self._table("rows"))
        shown = [
            [
                row["label"],
                percent(row["regret"]),
                *in_basis_points(row),
                ""
                if row is rows[0]
                else with_interval(row["difference"], row["difference_high"] - row["difference"]),
                row["verdict"] + ("" if row["paired"] else "*"),
            ]
            for row in rows[:_MOST_ROWS]
        ]
        notes = ["The intervals all hold together 95 times in 100.", BASIS_POINTS_NOTE]
        if any(row["verdict"] == "unclear" for row in rows):
            notes.append("Unclear means that more trials are needed to tell.")
        if not all(row["paired"] for row in rows):
            notes.append("* Not paired: it meets other investors.")
        title = f"Regret against {self.facts['against']}, over {rows[0]['trials']:,} trials"
        return [
            TextTable(
                ["", "regret", *BASIS_POINTS, "difference", "verdict"],
                shown,
                1,
                len(rows) - len(shown),
                "\n".join(notes),
                title,
            )
        ]

    def _draw(self) -> "Figure":
        from roboadvise_cli.figures.comparison import draw_comparison

        return draw_comparison({name: values[:_MOST_ROWS] for name, values in self._table("rows").items()})


def compare(*configs: ConfigLike | list[ConfigLike], against: str | None = None) -> Comparison:
    """Compare every model at every point of these configs on the same investors.

    The reference is the one labelled `against`, or else the best that does not know θ.
    """
    given = [
        as_config(one) for some in configs for one in (some if isinstance(some, list | tuple) else [some])
    ]
    entries = comparison.entries_of([prepare(config) for config in given])
    try:
        with reporting("comparing") as progress:
            table = comparison.compare(entries, against, progress)
    except SettingError as error:
        raise InputError(str(error)) from None
    rows = [
        row | ({"difference_exact": None} if math.isnan(row["difference_exact"]) else {})
        for row in rows_of(table)
    ]
    return Comparison({"against": table["label"][0], "rows": rows}, table)
