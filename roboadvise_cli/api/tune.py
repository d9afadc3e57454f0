"""`tune`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roboadvise_cli.api.result import Frame, Place, Result, save_picture
from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.problem import build_problem, warn_of_shared_choices
from roboadvise_cli.results.tuning_text import tuning_text_tables
from roboadvise_cli.runs.loading import ConfigLike, one_point
from roboadvise_cli.studies.tuning import study
from roboadvise_cli.support.display import TextTable
from roboadvise_cli.support.files import check_output_file
from roboadvise_cli.support.progress import reporting
from roboadvise_cli.support.tabular import Table, append_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Tuning(Result):
    """The settings with the least exact regret."""

    config: Config
    C: int
    regret: float
    every: int  # the best interval for periodic
    facts: dict[str, Any]  # what `--json` prints
    by_count: Frame = Frame()  # each state's part of the regret, for each C tried
    by_interval: Frame = Frame()  # the regret of periodic at each interval
    by_calendar: Frame = Frame()  # and that of calendar

    def _text_tables(self) -> list[TextTable]:
        return tuning_text_tables(self.config, self.facts)

    def _draw(self) -> "Figure":
        from roboadvise_cli.figures.tuning import draw_tuning

        curves = {"periodic": self._table("by_interval"), "calendar": self._table("by_calendar")}
        horizon = build_problem(self.config).horizon
        return draw_tuning(self.config.name, horizon, curves, self._table("by_count"), self.facts)


def tune(config: ConfigLike, *, out: Place | None = None) -> Tuning:
    """Find how often to ask. `out` is a folder for the figure."""
    config = one_point(config)
    if out is not None:
        check_output_file(picture_in(Path(out), config))
    with config.source.locating(), reporting("tuning") as progress:
        warn_of_shared_choices(build_problem(config), config.source)
        facts, counts, *curves = study.tune(config, progress)
    by_count: Table = {}
    for name, regrets in zip(config.market.names, counts.regrets.tolist(), strict=True):
        append_rows(by_count, {"state": name}, {"C": list(range(len(regrets))), "regret": regrets})
    periodic, calendar = (
        {"every": sorted(curve.tried), "regret": [curve.regret(every) for every in sorted(curve.tried)]}
        for curve in curves
    )
    best = facts["C"], facts["regret"], facts["periodic"]["every"]
    result = Tuning(config, *best, facts, by_count, periodic, calendar)
    if out is not None:
        save_picture(result, picture_in(Path(out), config))
    return result


def picture_in(folder: Path, config: Config) -> Path:
    return folder / f"{config.name}_tune.png"
