"""A backtest as people read it: the model's own score, and what wealth really did."""

from typing import Any

from roboadvise_cli.advisors.registry import knowledge_note, model_label
from roboadvise_cli.results.experiment_text import Doubt, with_95_percent
from roboadvise_cli.results.stored import Stored
from roboadvise_cli.support.display import TextTable
from roboadvise_cli.support.errors import listed
from roboadvise_cli.support.tabular import rows_of
from roboadvise_cli.support.wording import (
    BASIS_POINTS,
    BASIS_POINTS_NOTE,
    in_basis_points,
    number,
    percent,
)


def backtest_text_tables(stored: Stored, doubt: Doubt = with_95_percent) -> list[TextTable]:
    count = f"{stored.config.simulation.trials:,} " if stored.config else ""
    rows = [
        [
            model_label(row["model"], stored.backtest["model"]),
            percent(row["reward"], 2),
            doubt(row["regret"], row["regret_std_error"]),
            *in_basis_points(row),
            number(row["asks"]),
            percent(row.get("distance"), 1),
        ]
        for row in rows_of(stored.backtest)
    ]
    notes = [
        "Reward and regret are the model's utility, summed over the months. They are not returns.",
        BASIS_POINTS_NOTE,
        "Distance is the share of her wealth that is not where her θ would put it.",
        knowledge_note(stored.backtest["model"]) or "",
    ]
    title = f"{stored.name}: averages over {count}investors"
    return [
        TextTable(
            ["model", "reward", "regret", *BASIS_POINTS, "asks", "distance"],
            rows,
            note="\n".join(notes),
            title=title,
        ),
        _wealth(stored),
    ]


def _wealth(stored: Stored) -> TextTable:
    models = rows_of(stored.backtest)
    benchmarks = rows_of(stored.benchmarks)
    rows = [[model_label(row["model"], stored.backtest["model"]), *_measures(row)] for row in models]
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
    cost = stored.manifest.get("cost")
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
        number(row.get("sharpe")),
        percent(row["max_drawdown"], 1),
        percent(row.get("turnover"), 0),
        number(row["final_wealth"]),
    ]
