"""Show a backtest as people read it: the model's own score, and what wealth really did."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from roboadvise_cli.advisors.registry import knowledge_note, model_label
from roboadvise_cli.results.result import ReportEntry, Result, Table
from roboadvise_cli.support.errors import listed
from roboadvise_cli.support.wording import (
    BASIS_POINTS,
    BASIS_POINTS_NOTE,
    OutputFormat,
    TextTable,
    in_basis_points,
    number,
    percent,
    with_95_percent,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Backtest(Result):
    """Averages over simulated investors, as `backtest` gives them, with the columns of the CSV files.

    Attributes
    ----------
    summary : DataFrame
        By model: reward, regret and asks, and what wealth did.
    months : DataFrame
        By model and month: the state, the share asked, the weight and the wealth.
    benchmarks : DataFrame
        What wealth did under a constant mix, and under buying and holding.
    name : str
        The name of its folder.
    config : loaded config
        The settings that were used.
    manifest : mapping
        The seed, the cost, and hashes of the config and the history.
    """

    name: str
    manifest: Mapping[str, Any]
    summary: Table
    months: Table
    benchmarks: Table = pd.DataFrame()

    def _report_entry(self) -> ReportEntry:
        months, cost = self.months["month"], self.manifest.get("cost")
        flags = ["--since", min(months), "--until", max(months), *(["--cost", str(cost)] if cost else [])]
        return ReportEntry(
            self.name, self.manifest, ["backtest", f"{self.name}.yaml", "MARKET_FILE", *flags], sampled=True
        )

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        return [_scores(self, output), _wealth(self)]

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.backtest.figure import draw_backtest

        return draw_backtest(self.name, self.months)


def _scores(tested: Backtest, output: OutputFormat) -> TextTable:
    summary = tested.summary
    count = f"{tested.config.simulation.trials:,} " if tested.config else ""
    rows = [
        [
            model_label(row["model"], summary["model"]),
            percent(row["reward"], 2),
            with_95_percent(row["regret"], row["regret_std_error"]),
            *in_basis_points(row),
            number(row["asks"]),
            percent(row["distance"], 1),
        ]
        for row in summary.to_dict("records")
    ]
    notes = [
        "Reward and regret are the model's utility, summed over the months. They are not returns.",
        BASIS_POINTS_NOTE,
        "Distance is the share of her wealth that is not where her θ would put it.",
        knowledge_note(summary["model"]) or "",
    ]
    title = f"{tested.name}: averages over {count}investors"
    headings = ["model", "reward", "regret", *BASIS_POINTS, "asks", "distance"]
    return TextTable(headings, rows, note="\n".join(notes), title=title)


def _wealth(tested: Backtest) -> TextTable:
    summary = tested.summary
    models = summary.to_dict("records")
    benchmarks = tested.benchmarks.to_dict("records")
    rows = [[model_label(row["model"], summary["model"]), *_measures(row)] for row in models]
    first = models[0]["model"]
    rows += [
        [row["benchmark"].replace("_", " ").capitalize(), *_measures(row)]
        for row in benchmarks
        if row["model"] == first
    ]
    mixes = {row["model"]: row["sharpe"] for row in benchmarks if row["benchmark"] == "constant_mix"}
    beaten = [
        model_label(row["model"], mixes)
        for row in models
        if row["model"] in mixes and mixes[row["model"]] > row["sharpe"] + 0.005
    ]
    notes = []
    if mixes:
        notes.append(
            f"The benchmarks hold, with hindsight, each client's average holdings under {rows[0][0]}."
        )
    if beaten:
        notes.append(
            f"A constant mix of the same average holdings has a better Sharpe ratio than {listed(beaten)}."
        )
    cost = tested.manifest.get("cost")
    costs = (
        f"after costs of {cost * 100:g}% a trade"
        if isinstance(cost, float) and cost
        else "with no trading costs"
    )
    headings = ["", "return", "volatility", "Sharpe", "drawdown", "turnover", "wealth"]
    return TextTable(
        headings, rows, note="\n".join(notes), title=f"What wealth did, {costs}; rates are yearly"
    )


def _measures(row: dict[str, Any]) -> list[str]:
    return [
        percent(row["annual_return"], 2),
        percent(row["volatility"], 2),
        number(row["sharpe"]),
        percent(row["max_drawdown"], 1),
        percent(row["turnover"], 0),
        number(row["final_wealth"]),
    ]
