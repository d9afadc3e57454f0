"""Show advice as people read it: an analyst's first calls, and a summary that names
no client.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from roboadvise_cli.reading.body import body_of, texts_of
from roboadvise_cli.reading.numbers import decimal_mark, read_number
from roboadvise_cli.reading.sheets import read_sheet
from roboadvise_cli.results.result import ReportEntry, Result
from roboadvise_cli.studies.advise.reasons import PAST_THE_BUDGET
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.wording import OutputFormat, TextTable, cell_text, number, percent

_FIRST_ROWS = 15
ACTIONS = ("ask", "review", "wait", "invest")


@dataclass(frozen=True)
class Group:
    """The clients who get one action for one reason."""

    action: str
    reason: str
    clients: int
    worth: float  # of asking them


class Summary(Result):
    """Summarises the table that `advise` gives, and names no client."""

    name: str
    groups: list[Group]

    _study = "advise"

    def _report_entry(self) -> ReportEntry:
        return ReportEntry(self.name, {}, (), title="This month's calls")

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        clients, valued = sum(one.clients for one in self.groups), any(one.worth for one in self.groups)

        def total(name: str, *actions: str) -> Any:
            return sum(getattr(one, name) for one in self.groups if one.action in actions)

        rows = [
            [one, f"{total('clients', one):,}", percent(total("clients", one) / clients, 0)]
            for one in ACTIONS
        ]
        calls = (
            f"The {total('clients', 'ask', 'review'):,} calls are worth "
            f"{_worth(total('worth', 'ask', 'review'))}."
        )
        notes = [f"{calls} Worth is the most that a request may cost and still pay."] * valued
        if undone := [one for one in self.groups if one.reason == PAST_THE_BUDGET]:
            count, worth = (sum(getattr(one, name) for one in undone) for name in ("clients", "worth"))
            ruled = sum(one.clients for one in undone if one.action == "wait")
            notes.append(
                f"The budget leaves {count:,} calls undone, worth {_worth(worth)}. "
                f"A rule wanted {ruled:,} of them."
            )
        title = f"Advice for {clients:,} clients"
        tables = [TextTable(["action", "clients", "share"], rows, note="\n".join(notes), title=title)]
        why = [[one.action, one.reason, f"{one.clients:,}"] for one in self.groups]
        return (
            tables
            + [TextTable(["action", "what she is told", "clients"], why, 2, title="Why")] * output.whole
        )


def summary_of(advice: pd.DataFrame, name: str) -> Summary:
    frame = advice[["action", "reason"]].astype(str).assign(clients=1, worth=advice.get("worth", 0.0))
    groups = [
        Group(**row) for row in frame.groupby(["action", "reason"]).sum().reset_index().to_dict("records")
    ]
    return Summary(
        name=name, groups=sorted(groups, key=lambda one: (ACTIONS.index(one.action), -one.clients))
    )


def read_summary(path: Path) -> Summary:
    """Return the summary of a CSV file of advice, also after a spreadsheet has saved it again."""

    is_table = path.suffix.lower() not in (".json", ".yaml", ".yml", ".png", ".pdf", ".svg", ".html", ".tex")
    sheet = read_sheet(path, is_advice) if is_table else None
    heading = next(sheet.rows(), (1, [])) if sheet else (1, [])
    if sheet is None or not is_advice(names := heading[1]):
        raise InputError(
            f"{path}: this file is no saved result; give the folder that holds it, "
            "or a file that a study wrote"
        )
    wanted = {name: names.index(name) for name in ("action", "reason", "worth") if name in names}
    body = body_of(sheet, heading, wanted.values())
    columns = {}
    for name, place in wanted.items():
        texts, codes = texts_of(body[place]), body[place].codes
        mark = decimal_mark(texts[:2000]) or "."
        values = [(read_number(one, mark) or [0.0])[0] for one in texts] if name == "worth" else texts
        columns[name] = np.array(values)[codes]
    advice = pd.DataFrame(columns)
    if not (known := advice["action"].isin(ACTIONS)).any():
        raise InputError(f"{path}: has no rows of advice")
    return summary_of(advice[known], path.stem)


def is_advice(columns: Iterable[object]) -> bool:
    return {"client", "action", "reason"} <= set(columns)


def advice_text(table: pd.DataFrame, saved: bool) -> str:
    """Return the advice for a terminal: the first calls, or with none the first rows; and the summary."""
    ranked = "priority" in table
    calls = table[table["action"].isin(ACTIONS[:2])]
    if len(calls):
        rows = calls.sort_values("priority") if ranked else calls
        shown = ["client", "action", "last_answer", "until_then", "last_ask"]
    else:
        rows = table
        shown = [
            "client",
            "action",
            "last_answer",
            "portfolio" if "portfolio" in table else "weight",
            "next_ask",
        ]
    if ranked:
        shown = ["priority", *shown, "worth"]

    def text(name: str, value: Any) -> str:
        if name == "priority" or not isinstance(value, float) or np.isnan(value):
            return cell_text(value)
        return _worth(value) if name == "worth" else percent(value, 0)

    first = rows[shown].head(_FIRST_ROWS).to_dict("records")
    listing = TextTable(
        [name.replace("_", " ") for name in shown],
        [[text(*cell) for cell in row.items()] for row in first],
        shown.index("action") + 1,
        len(rows) - len(first),
        ""
        if saved
        else "For every row and column, with each one's reason, give --out FILE or pipe the command.",
        f"{len(calls):,} clients to contact" if len(calls) else "Nobody needs to be contacted",
    )
    return f"{listing.text()}\n\n{summary_of(table, '')}"


def _worth(value: float) -> str:
    """Return a worth as text. It is money, or with no accounts a small share of wealth."""
    return number(value, 0 if value >= 100 else 2 if value >= 0.1 or not value else 5)
