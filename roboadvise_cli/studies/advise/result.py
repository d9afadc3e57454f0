"""Advice as an analyst first wants to see it: how many clients get each action, and the first few rows."""

import numpy as np

from roboadvise_cli.support.tabular import CodedTable, as_columns, rows_of
from roboadvise_cli.support.wording import TextTable, percent

_FIRST_ROWS = 10


def action_counts(table: CodedTable) -> dict[str, int]:
    actions, codes = table["action"]
    return dict(zip(actions, np.bincount(codes, minlength=len(actions)).tolist(), strict=True))


def advice_text(table: CodedTable) -> str:
    counts, clients = action_counts(table), len(table["client"].codes)
    totals = [[action, f"{count:,}", percent(count / clients, 0)] for action, count in counts.items()]
    first = rows_of(as_columns(table, slice(_FIRST_ROWS)))
    shown = ("last_answer", "portfolio" if "portfolio" in table else "weight", "until_then", "next_ask")
    rows = [
        [
            row["client"],
            row["action"],
            *(percent(row[name], 0) if isinstance(row[name], float) else row[name] or "" for name in shown),
        ]
        for row in first
    ]
    headings = ["client", "action", *(name.replace("_", " ") for name in shown)]
    note = "For every row and column, with each one's reason, give --out FILE or pipe the command."
    tables = (
        TextTable(["action", "clients", ""], totals, title=f"Advice for {clients:,} clients"),
        TextTable(headings, rows, 2, clients - len(rows), note),
    )
    return "\n\n".join(one.text().strip("\n") for one in tables)
