"""Explain one client's row of advice."""

from typing import Any

import numpy as np
import pandas as pd

from roboadvise_cli.reading.choice_log import normalised_id
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.results.result import Result
from roboadvise_cli.studies.advise.table import Situation
from roboadvise_cli.studies.inputs import with_holdings_as_risk
from roboadvise_cli.support.errors import InputError, closest, quoted
from roboadvise_cli.support.wording import OutputFormat, TextTable, number, percent

_ACTIONS = {
    "ask": "Ask her now.",
    "review": "A person should speak to her.",
    "wait": "She is due, but is not to be contacted now.",
    "invest": "Do not contact her.",
}


class Explanation(Result):
    """One client's history, what is believed of her, and why her row says what it does."""

    tables: list[TextTable]

    _study = "advise"

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        return self.tables


def explanation_of(situation: Situation, table: pd.DataFrame, client: str) -> Explanation:
    """Return the explanation of this client's row in the table."""
    index = _find(client, situation.log.clients)
    row = table.iloc[index].dropna().to_dict()
    title = f"{row['client']} in {month_text(situation.now.month)}: {_ACTIONS[row['action']]}"
    relative = bool(situation.config.portfolios.catalogue or situation.config.portfolios.frontier)
    scale = ["A weight is a portfolio's risk as a share of the riskiest one's."] * relative
    why = "\n".join([f"She is told: {row['reason']}.", *_economics(situation, row, index), *scale])
    advice = TextTable(["", ""], _beliefs(row), 2, note=why, title=title)
    return Explanation(tables=[advice, _history(situation, index)])


def _find(client: str, clients: list[str]) -> int:
    alike = [one for one in clients if normalised_id(one) == normalised_id(client.strip())]
    if client in clients or len(alike) == 1:
        return clients.index(client if client in clients else alike[0])
    hint = f"; did you mean {near}?" if (near := closest(client, clients[:5000])) else ""
    raise InputError(
        f"--explain: no client {quoted(client)} is advised, so check her id and her account{hint}"
    )


def _portfolio(value: Any) -> str:
    return value if isinstance(value, str) else percent(value, 1)


def _beliefs(row: dict[str, Any]) -> list[list[str]]:
    labels = {
        "last_answer": "Her last answer",
        "held": "She holds",
        "weight": "She should hold",
        "portfolio": "She should hold",
        "until_then": "Until she answers, she should hold",
        "trade": "The trade",
        "expected_weight": "The weight that we expect her to choose",
    }
    lines = [[label, _portfolio(row[name])] for name, label in labels.items() if name in row]
    if "weight_low" in row:
        lines.append(
            ["Its 90% interval", f"{_portfolio(row['weight_low'])} to {_portfolio(row['weight_high'])}"]
        )
    if "theta" in row:
        interval = (
            f" (95% interval {row['theta_low']:.3g} to {row['theta_high']:.3g})" if "theta_low" in row else ""
        )
        lines.append(["Her risk aversion θ", f"{row['theta']:.3g}{interval}"])
    lines += [["Her answer is overdue by", f"{row['overdue']:.0f} month(s)"]] if row.get("overdue") else []
    return [*lines, ["She is next due", row.get("next_ask", "not within the horizon")]]


def _economics(situation: Situation, row: dict[str, Any], index: int) -> list[str]:
    terms, sentences = situation.terms, []
    if terms.balance is not None:
        sentences.append(
            f"With her balance of {number(terms.balance[index], 0)}, a request now is worth "
            f"{number(row['worth'])}, and it costs {number(terms.cost)}."
        )
    if "priority" in row:
        sentences.append(f"She is number {row['priority']:,.0f} on this month's list.")
    return sentences


def _history(situation: Situation, index: int) -> TextTable:
    problem = situation.advisor.problem
    log, names = situation.log.rows(situation.log.client == index), problem.feasible.names
    choices = with_holdings_as_risk(log, problem.feasible).choice if len(log.client) else log.choice
    rows = [
        [
            month_text(month) if month >= 0 else "",
            "we asked" if asked else "she came forward",
            *[problem.chain.names[state]] * (len(problem.states) > 1),
            "no answer" if np.isnan(choice) else names[int(choice)] if names else percent(choice, 1),
        ]
        for month, asked, state, choice in zip(log.month.tolist(), log.asked, log.state, choices, strict=True)
    ]
    headings = ["month", "contact", *["state"] * (len(problem.states) > 1), "answer"]
    return TextTable(
        headings, rows, len(headings) - 1, note="The log has none." * (not rows), title="Her history"
    )
