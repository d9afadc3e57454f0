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
    """How often to ask, as `tune` finds it. Regrets are totals over the horizon, as fractions of wealth.

    Attributes
    ----------
    config : loaded config
        The settings that were used.
    C : int
        Algorithm 1's best number of asks in each state.
    regret : float
        Algorithm 1's regret at that C.
    every : int
        The best interval for `periodic`, in periods.
    facts : dict
        What `tune --json` prints. Under `never`, `periodic`, `calendar` and `adaptive` are `regret`,
        `regret_bp_per_year` and `asks`, and under the middle two also `every` and `near`. `sensitivity` has
        the best calendar at other costs of an ask and rates of change.
    by_count : DataFrame
        Each state's part of Algorithm 1's regret, for each C that was tried.
    by_interval, by_calendar : DataFrame
        The regret of `periodic`, and of `calendar`, at each interval that was tried.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> found = ra.tune({"simulation": {"trials": 1000}})
    >>> found.C, round(found.regret, 4)
    (2, 0.0101)
    """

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

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.figures.tuning import draw_tuning

        curves = {"periodic": self._table("by_interval"), "calendar": self._table("by_calendar")}
        horizon = build_problem(self.config).horizon
        return draw_tuning(self.config.name, horizon, curves, self._table("by_count"), self.facts)


def tune(config: ConfigLike, *, out: Place | None = None) -> Tuning:
    """Find how often to ask, and what asking saves against never asking.

    It tries intervals between asks for a periodic review, which holds her latest answer, and for a calendar,
    which remembers them all. It also values `never` and `adaptive`, and finds Algorithm 1's best C.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline. A sweep is left aside.
        The answer rests most on `investor.kappa`, the cost of an ask, and on `investor.change`, the chance
        in each period that she changes. With `advisor.max_gap` it also gives the cost of that rule.
    out : path, optional
        A folder for the figure. Nothing is written without it.

    Returns
    -------
    Tuning
        Print it for the answer in words. ``facts["calendar"]`` has the best interval, as `every`, and as
        `near` the range of intervals that cost under 1 basis point a year more.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> found = ra.tune({"investor": {"shared": True, "change": "0.3%"}})
    >>> found.facts["calendar"]["every"], found.facts["calendar"]["near"]
    (30, [18, 50])
    >>> [round(found.facts[model]["regret_bp_per_year"]) for model in ("never", "periodic", "calendar")]
    [24, 18, 10]
    """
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
