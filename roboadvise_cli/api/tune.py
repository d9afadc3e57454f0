"""`tune`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roboadvise_cli.api.result import Frame, Place, Result, save_picture
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.problem import build_problem, warn_of_shared_choices
from roboadvise_cli.runs.loading import ConfigLike, one_point
from roboadvise_cli.studies import tuning
from roboadvise_cli.support.display import TextTable
from roboadvise_cli.support.errors import listed
from roboadvise_cli.support.files import check_output_file
from roboadvise_cli.support.tabular import Table, append_rows
from roboadvise_cli.support.wording import number, percent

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

    def _text_tables(self) -> list[TextTable]:
        facts = self.facts
        plans = {
            "the config's own": facts["config"],
            "best single": facts,
            "best by state": facts["by_state"],
        }
        rows = [
            [title, _counts(plan["C"]), percent(plan["regret"], 4), number(plan["saving_bp_per_year"])]
            for title, plan in plans.items()
        ]
        title = f"{self.config.name}: exact total regret of Algorithm 1"
        reviews = [
            [title, f"{plan['every']:,}", percent(plan["regret"], 4)]
            for title, plan in (
                ("the config's own", facts["periodic"]["config"]),
                ("best", facts["periodic"]),
            )
        ]
        once = self.every == len(self._table("by_interval")["every"]) > 1
        return [
            TextTable(["", "C", "regret", "saving (bp a year)"], rows, 2, title=title),
            TextTable(
                ["", "periods between asks", "regret"],
                reviews,
                title="And of a periodic review",
                note="It is best to ask once, and never again." if once else "",
            ),
        ]

    def _draw(self) -> "Figure":
        from roboadvise_cli.figures.tuning import draw_tuning

        return draw_tuning(self.config.name, self._table("by_count"), self._table("by_interval"), self.facts)


def tune(config: ConfigLike, *, out: Place | None = None) -> Tuning:
    """Find the best C, and the best interval between reviews. `out` is a folder for the figure."""
    config = one_point(config)
    if out is not None:
        check_output_file(picture_in(Path(out), config))
    problem, names = build_problem(config), config.market.names
    warn_of_shared_choices(problem, config.source)
    with config.source.locating():
        found = tuning.tune(config)

    def plan(counts: Any, regret: float) -> dict[str, Any]:
        return {"C": counts, "regret": regret, "saving_bp_per_year": found.saving(regret)}

    def review(every: int) -> dict[str, Any]:
        return {"every": every, "regret": float(found.by_interval[:every][-1])}

    facts = plan(found.best, found.regret) | {
        "by_state": plan(dict(zip(names, found.best_by_state, strict=True)), found.regret_by_state),
        "config": plan(dict(zip(names, per_state(config.advisor.C, names), strict=True)), found.own_regret),
        "periodic": review(found.every) | {"config": review(config.advisor.every)},
    }
    by_count: Table = {}
    for name, regrets in zip(names, found.regrets.tolist(), strict=True):
        append_rows(by_count, {"state": name}, {"C": list(range(len(regrets))), "regret": regrets})
    by_interval: Table = {
        "every": list(range(1, len(found.by_interval) + 1)),
        "regret": found.by_interval.tolist(),
    }
    result = Tuning(config, found.best, found.regret, found.every, facts, by_count, by_interval)
    if out is not None:
        save_picture(result, picture_in(Path(out), config))
    return result


def picture_in(folder: Path, config: Config) -> Path:
    return folder / f"{config.name}_tune.png"


def _counts(counts: int | dict[str, int]) -> str:
    if isinstance(counts, int):
        return str(counts)
    values = set(counts.values())
    return (
        str(*values)
        if len(values) == 1
        else listed((f"{name} {count}" for name, count in counts.items()), 100)
    )
