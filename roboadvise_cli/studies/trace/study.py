"""Follow one investor through one trial, and word the result."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from roboadvise_cli.advisors.registry import describe, model_label
from roboadvise_cli.config.entries import models_of
from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.engines.lanes import CONTACTS
from roboadvise_cli.engines.simulation import Simulation
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.results.record import files_in, save_files
from roboadvise_cli.results.result import LoadedConfig, PathLike, ReportEntry, Result, Table
from roboadvise_cli.runs.experiment import Experiment, prepare
from roboadvise_cli.runs.loading import one_point
from roboadvise_cli.support.doubts import Accept, takes_accept
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.wording import (
    BASIS_POINTS,
    BASIS_POINTS_NOTE,
    OutputFormat,
    TextTable,
    in_basis_points,
    percent,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_MARKS = {
    "answered": "* She was asked, and holds her own answer.",
    "ignored": "? She ignored an ask, and keeps the weight that she held.",
    "unasked": "+ She came forward, and holds her own answer.",
}


class Trace(Result):
    """One trial, as `trace` gives it.

    Attributes
    ----------
    config : loaded config
        The settings that were used.
    trial : int
        Its number.
    periods : DataFrame
        By model and period: the state, her θ, whether she was asked, the weight held, reward and regret.
        `state_taken` is the state that the advisor took it to be. `event` is "answered", "ignored", "unasked"
        or empty.
    """

    config: LoadedConfig
    trial: int
    periods: Table

    _study = "trace"

    def _report_entry(self) -> ReportEntry:
        default = super()._report_entry()
        return default._replace(rerun=[*default.rerun, "--trial", str(self.trial)])

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        by_model: dict[str, list[dict[str, Any]]] = {}
        for row in self.periods.to_dict("records"):
            by_model.setdefault(row["model"], []).append(row)
        return [self._events(by_model, output.most_rows), self._totals(by_model)]

    def _totals(self, by_model: dict[str, list[dict[str, Any]]]) -> TextTable:
        problem, lines = build_problem(self.config), []
        for model, rows in by_model.items():
            reward, regret = (math.fsum(row[name] for row in rows) for name in ("reward", "regret"))
            asked = np.array([row["asked"] for row in rows])
            parts = {
                "regret": regret,
                "regret_bp_per_year": regret * problem.horizon.bp_per_year,
                "ask_cost": problem.kappa * problem.horizon.weights[asked].sum(),
            }
            totals = [percent(reward), percent(regret), str(asked.sum()), *in_basis_points(parts)]
            lines.append([model_label(model, by_model), *totals])
        headings = ["model", "reward", "regret", "asks", *BASIS_POINTS]
        return TextTable(headings, lines, title="Totals", note=BASIS_POINTS_NOTE)

    def _events(self, by_model: dict[str, list[dict[str, Any]]], most: int) -> TextTable:
        shown = {model: rows for model, rows in by_model.items() if not describe(model).knows_theta}
        choosy = [rows for rows in shown.values() if not all(row["asked"] for row in rows)]
        events = {row["event"] for rows in shown.values() for row in rows}
        facts, lines = next(iter(by_model.values())), []
        for period, row in enumerate(facts):
            new = not period or any(row[name] != facts[period - 1][name] for name in ("state", "theta"))
            new |= any(_mistaken(rows[period]) != _mistaken(rows[period - 1]) for rows in shown.values())
            if new or any(rows[period]["event"] or rows[period - 1]["event"] for rows in choosy):
                held = [
                    _mistaken(rows[period])
                    + percent(rows[period]["weight"], 0)
                    + _MARKS.get(rows[period]["event"], " ")[0]
                    for rows in shown.values()
                ]
                lines.append(
                    [
                        str(row["period"]),
                        row["state"],
                        f"{row['theta']:.3g}",
                        percent(row["best_weight"], 0),
                        *held,
                    ]
                )
        notes = [words for event, words in _MARKS.items() if event in events]
        if any(_mistaken(row) for rows in shown.values() for row in rows):
            notes.append("In brackets is the state that the advisor took it to be, where that was wrong.")
        return TextTable(
            ["period", "state", "θ", "best", *(model_label(model, by_model) for model in shown)],
            lines[:most],
            2,
            len(lines[most:]),
            "\n".join(notes),
            f"{self.config.name}, trial {self.trial}: the weight held, in the periods when something happens",
        )

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.trace.figure import draw_trace

        return draw_trace(
            f"One investor: trial {self.trial} of {self.config.name}",
            self.periods,
            self.config.market.names,
        )


def _mistaken(row: dict[str, Any]) -> str:
    return "" if row["state_taken"] == row["state"] else f"({row['state_taken']}) "


@takes_accept
def trace(
    config: ConfigLike,
    *,
    trial: int = 0,
    out: PathLike | None = None,
    plot: bool = True,
    accept: Accept = None,
) -> Trace:
    """Follow one investor through one trial of a run.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline. A sweep is ignored.
    trial : int, default 0
        The trial, counted from 0.
    out : path, optional
        A folder for `<name>_trace.csv`. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.

    Returns
    -------
    Trace
        What each advisor asked and held in each period.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> periods = ra.trace({"models": ["periodic"], "advisor": {"every": 48}}, trial=7).periods
    >>> periods.loc[periods["asked"], "period"].tolist()
    [1, 49, 97]
    """
    config = one_point(config)
    files = files_in(out, f"{config.name}_trace", plot)
    with config.source.locating():
        table = _periods(prepare(config), trial)
    result = Trace(config=config, trial=trial, periods=table)
    save_files(result, files, table)
    return result


def _periods(experiment: Experiment, trial: int) -> pd.DataFrame:
    """Return a row for each model and period."""
    config = experiment.config
    if not 0 <= trial < config.simulation.trials:
        raise InputError(
            f"--trial counts from 0, so it must be below the run's {config.simulation.trials:,} trials"
        )
    by_model = []
    for model, advisor, settings in models_of(config):
        cohort = config.simulation.cohort
        simulation = Simulation(
            experiment.advisor(advisor).build(settings), config.simulation.seed, cohort=cohort
        )
        before_her = trial % (cohort or 1)
        path = simulation.play(trial - before_her, before_her + 1, paths=True).paths[-1]
        problem = simulation.advisor.problem
        states = path["state"]
        columns = {
            "model": model,
            "period": list(range(1, len(path) + 1)),
            "state": [problem.chain.names[state] for state in states],
            "state_taken": [problem.chain.names[state] for state in simulation.taken(path)],
            "theta": problem.choices.theta[path["true"]],
            "best_weight": problem.choices.risk[states, path["true"]],
            "asked": simulation.asked(path),
            "answer": simulation.readings(path),
            "weight": simulation.held(path, "risk"),
            "reward": path["reward"],
            "regret": path["regret"],
            "event": [CONTACTS[contact] for contact in path["contact"]],
        }
        by_model.append(pd.DataFrame(columns))
    return pd.concat(by_model, ignore_index=True)
