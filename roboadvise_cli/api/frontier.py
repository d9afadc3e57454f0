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
    """The portfolio that each θ chooses in each state, as `frontier` gives it.

    Attributes
    ----------
    config : loaded config
        The settings that were used.
    facts : dict
        What the command prints with `--json`.
    portfolios : DataFrame
        By state and θ: the mean, the volatility and the holding of each asset.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> law = {"mean": ["0.7%", "0.3%"], "volatility": ["4%", "1%"], "correlation": [[1, 0], [0, 1]]}
    >>> market = {"assets": ["stocks", "bonds"], "states": {"all": law}}
    >>> ra.frontier({"market": market, "investor": {"theta": [2, 8]}}).portfolios["theta"].tolist()
    [2.0, 8.0]
    """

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

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.figures.frontier import draw_frontiers

        return draw_frontiers(self.config.name, self.facts)


def frontier(config: ConfigLike, *, out: Place | None = None, plot: bool = True) -> Frontiers:
    """Find the holdings that each θ chooses among several assets, with and without her views.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline. It needs
        `market.assets`.
    out : path, optional
        A folder for `<name>_frontier.csv`. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.

    Returns
    -------
    Frontiers
        The holdings by state and θ.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> law = {"mean": ["0.7%", "0.3%"], "volatility": ["4%", "1%"], "correlation": [[1, 0], [0, 1]]}
    >>> market = {"assets": ["stocks", "bonds"], "states": {"all": law}}
    >>> found = ra.frontier({"market": market, "investor": {"theta": [2, 8]}})
    >>> [round(one["weights"]["stocks"], 2) for one in found.facts["states"]["all"]["portfolios"]]
    [0.65, 0.2]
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
