"""This module shows advice as people read it: an analyst's first calls, and a summary that names
no client.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from roboadvise_cli.reading.factorised import read_body
from roboadvise_cli.reading.numbers import decimal_mark, read_number
from roboadvise_cli.reading.sheets import open_sheet
from roboadvise_cli.results.result import ReportEntry, Result
from roboadvise_cli.studies.advise.reasons import PAST_THE_BUDGET
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.tabular import CodedTable, as_columns, cell_text, rows_of
from roboadvise_cli.support.text import IfUnclear
from roboadvise_cli.support.wording import OutputFormat, TextTable, number, percent

if TYPE_CHECKING:
    import pandas as pd

_FIRST_ROWS = 15
ACTIONS = ("ask", "review", "wait", "invest")


@dataclass(frozen=True, repr=False)
class Summary(Result):
    """Summarises the table that `advise` gives, and names no client."""

    name: str
    groups: list[dict[str, Any]]  # for each action and reason: the clients, and the worth of asking them
    config: None = None

    _study = "advise"

    def _report_entry(self) -> ReportEntry:
        return ReportEntry(self.name, {}, (), title="This month's calls")

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        clients, valued = sum(one["clients"] for one in self.groups), any(one["worth"] for one in self.groups)

        def total(name: str, *actions: str) -> Any:
            return sum(one[name] for one in self.groups if one["action"] in actions)

        rows = [
            [one, f"{total('clients', one):,}", percent(total("clients", one) / clients, 0)]
            for one in ACTIONS
        ]
        calls = (
            f"The {total('clients', 'ask', 'review'):,} calls are worth "
            f"{_worth(total('worth', 'ask', 'review'))}."
        )
        notes = [f"{calls} Worth is the most that a request may cost and still pay."] * valued
        if undone := [one for one in self.groups if one["reason"] == PAST_THE_BUDGET]:
            count, worth = (sum(one[name] for one in undone) for name in ("clients", "worth"))
            ruled = sum(one["clients"] for one in undone if one["action"] == "wait")
            notes.append(
                f"The budget leaves {count:,} calls undone, worth {_worth(worth)}. "
                f"A rule wanted {ruled:,} of them."
            )
        title = f"Advice for {clients:,} clients"
        tables = [TextTable(["action", "clients", "share"], rows, note="\n".join(notes), title=title)]
        why = [[one["action"], one["reason"], f"{one['clients']:,}"] for one in self.groups]
        return (
            tables
            + [TextTable(["action", "what she is told", "clients"], why, 2, title="Why")] * output.whole
        )


def summary_of(advice: "pd.DataFrame", name: str) -> Summary:
    frame = advice[["action", "reason"]].astype(str).assign(clients=1, worth=advice.get("worth", 0.0))
    groups = frame.groupby(["action", "reason"]).sum().reset_index().to_dict("records")
    return Summary(name, sorted(groups, key=lambda one: (ACTIONS.index(one["action"]), -one["clients"])))


def read_summary(path: Path) -> Summary:
    """Return the summary of a CSV file of advice, also after a spreadsheet has saved it again."""
    import pandas as pd

    is_table = path.suffix.lower() not in (".json", ".yaml", ".yml", ".png", ".pdf", ".svg", ".html", ".tex")
    sheet = open_sheet(path, is_advice, IfUnclear.CARRY_ON) if is_table else None
    heading = next(sheet.rows, (1, [])) if sheet else (1, [])
    if sheet is None or not is_advice(names := heading[1]):
        raise InputError(
            f"{path}: this file is no saved result; give the folder that holds it, "
            "or a file that a study wrote"
        )
    wanted = {name: names.index(name) for name in ("action", "reason", "worth") if name in names}
    body, columns = read_body(sheet, sheet.rows, heading, list(wanted.values())), {}
    for name, place in wanted.items():
        texts, codes = body.columns[place]
        mark = decimal_mark(texts[:2000]) or "."
        values = [(read_number(one, mark) or [0.0])[0] for one in texts] if name == "worth" else texts
        columns[name] = np.array(values)[codes]
    advice = pd.DataFrame(columns)
    if not (known := advice["action"].isin(ACTIONS)).any():
        raise InputError(f"{path}: has no rows of advice")
    return summary_of(advice[known], path.stem)


def is_advice(columns: Iterable[object]) -> bool:
    return {"client", "action", "reason"} <= set(columns)


def advice_text(table: CodedTable, saved: bool) -> str:
    """Return the advice for a terminal: the first calls, or with none the first rows, and then
    the summary.
    """
    import pandas as pd

    action, ranked = table["action"], "priority" in table
    calls = np.flatnonzero(np.isin(action.values, ACTIONS[:2])[action.codes])
    rows = calls[np.argsort(table["priority"].codes[calls])] if ranked else calls
    rows = rows if len(calls) else np.arange(len(action.codes))
    held = "until_then" if len(calls) else "portfolio" if "portfolio" in table else "weight"
    shown = ["priority"] * ranked + ["client", "action", "last_answer", held]
    shown += ["last_ask" if len(calls) else "next_ask"] + ["worth"] * ranked

    def text(name: str, value: Any) -> str:
        if isinstance(value, float):
            return _worth(value) if name == "worth" else percent(value, 0)
        return cell_text(value)

    first = rows_of(as_columns({name: table[name] for name in shown}, rows[:_FIRST_ROWS]))
    listing = TextTable(
        [name.replace("_", " ") for name in shown],
        [[text(*cell) for cell in row.items()] for row in first],
        2 + ranked,
        len(rows) - len(first),
        "For every row and column, with each one's reason, give --out FILE or pipe the command."
        * (not saved),
        f"{len(calls):,} clients to contact" if len(calls) else "Nobody needs to be contacted",
    )
    whole = pd.DataFrame(
        as_columns({name: table[name] for name in ("action", "reason", "worth") if name in table})
    )
    return f"{listing.text()}\n\n{summary_of(whole, '')}"


def _worth(value: float) -> str:
    """Return a worth as text. It is money, or with no accounts a small share of wealth."""
    return number(value, 0 if value >= 100 else 2 if value >= 0.1 or not value else 5)
