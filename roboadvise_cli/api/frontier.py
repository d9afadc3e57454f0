"""`frontier`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from roboadvise_cli.api.result import Frame, Place, Result, files_in, save_files
from roboadvise_cli.config.schema import Config
from roboadvise_cli.runs.loading import ConfigLike, one_point
from roboadvise_cli.studies.frontier import as_table, find_frontiers
from roboadvise_cli.support.display import TextTable, evenly_spaced
from roboadvise_cli.support.files import check_output_file
from roboadvise_cli.support.wording import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_THETA_SHOWN = 5


@dataclass(frozen=True, repr=False)
class Frontiers(Result):
    """The portfolio that each θ chooses in each state."""

    config: Config
    facts: dict[str, Any]  # what `--json` prints
    portfolios: Frame = Frame()

    def _text_tables(self) -> list[TextTable]:
        sides = {
            "states": ", with her views" if len(self.facts) > 1 else "",
            "without_views": ", without them",
        }
        return [
            _text_table(
                f"{self.config.name} in {state}{sides[part]}; returns are for one period", states[state]
            )
            for state in self.facts["states"]
            for part, states in self.facts.items()
        ]

    def _draw(self) -> "Figure":
        from roboadvise_cli.figures.frontier import draw_frontiers

        return draw_frontiers(self.config.name, self.facts)


def frontier(config: ConfigLike, *, out: Place | None = None, plot: bool = True) -> Frontiers:
    """Each state's frontier and the holdings across θ, with and without her views.

    `out` is a folder for the table, and for the figure unless `plot` is false.
    """
    config = one_point(config)
    files = files_in(out, f"{config.name}_frontier", plot)
    for path in files:
        check_output_file(path)
    with config.source.locating():
        found = find_frontiers(config)
    table = as_table(found)
    result = Frontiers(config, found, table)
    save_files(result, table, files)
    return result


def _text_table(title: str, state: dict[str, Any]) -> TextTable:
    shown = evenly_spaced(state["portfolios"], _THETA_SHOWN)
    rows = [
        [asset, percent(mean, 2), *(percent(one["weights"][asset], 1) for one in shown)]
        for asset, mean in state["mean"].items()
        if len(state["mean"]) <= 12 or any(one["weights"][asset] for one in shown)
    ]
    rows.append(["the safe asset", "", *(percent(1 - sum(one["weights"].values()), 1) for one in shown)])
    rows += [
        [f"portfolio's {name}", "", *(percent(one[name], 2) for one in shown)]
        for name in ("mean", "volatility")
    ]
    return TextTable(["", "mean", *(f"θ = {one['theta']:.3g}" for one in shown)], rows, title=title)
