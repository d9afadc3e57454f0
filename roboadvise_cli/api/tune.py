"""`tune`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roboadvise_cli.api.result import Frame, Place, Result, save_picture
from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.problem import build_problem, warn_of_shared_choices
from roboadvise_cli.runs.loading import ConfigLike, one_point
from roboadvise_cli.studies import tuning
from roboadvise_cli.support.display import Digest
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
    facts: dict[str, Any]  # what `--json` prints
    by_count: Frame = Frame()  # each state's part of the regret, for each C tried

    def _digests(self) -> list[Digest]:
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
        return [Digest(["", "C", "regret", "saving (basis points a year)"], rows, 2, title=title)]

    def _draw(self) -> "Figure":
        from roboadvise_cli.figures.tuning import draw_tuning

        return draw_tuning(self.config.name, self._table("by_count"), self.facts)


def tune(config: ConfigLike, *, out: Place | None = None) -> Tuning:
    """Find the C with the least regret, for all states and for each. `out` is a folder for the figure."""
    config = one_point(config)
    if out is not None:
        check_output_file(picture_in(Path(out), config))
    problem, names = build_problem(config), config.market.names
    warn_of_shared_choices(problem, config.source)
    with config.source.locating():
        found = tuning.tune(problem)

    def plan(counts: Any, regret: float) -> dict[str, Any]:
        return {"C": counts, "regret": regret, "saving_bp_per_year": found.saving(regret)}

    facts = plan(found.best, found.regret) | {
        "by_state": plan(dict(zip(names, found.best_by_state, strict=True)), found.regret_by_state),
        "config": plan(dict(zip(names, problem.C, strict=True)), found.own_regret),
    }
    by_count: Table = {}
    for name, regrets in zip(names, found.regrets.tolist(), strict=True):
        append_rows(by_count, {"state": name}, {"C": list(range(len(regrets))), "regret": regrets})
    result = Tuning(config, found.best, found.regret, facts, by_count)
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
