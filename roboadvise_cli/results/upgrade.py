"""Bring what an earlier release stored up to today's form. No other module knows an old one.

To change a stored form, raise `RECORD_VERSION` and add a step to `_RECORD_STEPS`; or add to `_LATER_COLUMNS`
or `upgraded_config`. The tests open what each release saved.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import yaml

from roboadvise_cli.support.wording import TextTable, number, percent

RECORD_VERSION = 2

Document = dict[str, Any]

# Columns that the first releases did not write, by table.
_LATER_COLUMNS = {
    "summary": ("regret_bp_per_year", "ask_cost"),
    "backtest": ("sharpe", "turnover", "distance", "regret_bp_per_year", "ask_cost"),
    "months": ("distance", "constant_mix_wealth", "buy_and_hold_wealth"),
}
# For each study of a record in version 1: its tables, and the facts whose fields have other names.
_TABLES_1 = {
    "Calibration": ("states", "months"),
    "Fit": ("held_out", "spread", "disagreement"),
    "Forecast": ("by_month",),
    "Sensitivity": ("by_interval", "by_draw"),
    "Trace": ("periods",),
    "Tuning": ("by_count", "by_interval", "by_calendar"),
}
_FIELDS_1 = {
    "Calibration": {"months": "month_count"},
    "Comparison": {"rows": "entries"},
    "Fit": {"held_out": "scores"},
    "Forecast": {"from": "first_month"},
    "Validation": {"from": "first_month"},
}


def upgraded_config(document: Any) -> Any:
    """Return a stored config, which lists every setting of its release, with the meaning that it had."""
    if not isinstance(document, dict) or not isinstance(document.get("simulation"), dict):
        return document
    return document | {"simulation": {"estimator": "plain"} | document["simulation"]}


def upgraded_table(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Return a table of a results folder, with empty cells in the columns that its release did not write."""
    return table.assign(**{column: np.nan for column in _LATER_COLUMNS.get(name, ()) if column not in table})


def upgraded_record(record: Document) -> Document:
    for version in range(record["record_version"], RECORD_VERSION):
        record = _RECORD_STEPS[version](record)
    return record


def _record_2(record: Document) -> Document:
    """Part the one mapping of version 1 into the config, the typed fields and the tables."""
    study, held = record["study"], record["result"]
    names = _FIELDS_1.get(study, {})
    fields = {names.get(key, key): value for key, value in held.get("facts", {}).items()}
    if study == "Trace":
        fields = {"trial": held["trial"]}
    elif study == "Tuning":
        fields = _tuning_2(fields)
    elif study == "Forecast":
        fields = _forecast_2(fields, held["config"])
    elif study == "Validation":
        fields = _validation_2(fields)
    elif study == "Comparison":
        fields["entries"] = [{"by_year": False} | _with_error_in_bp(row) for row in fields["entries"]]
    tables = {name: held[name] for name in _TABLES_1.get(study, ())}
    if study == "Trace":
        tables["periods"] = tables["periods"] | {"state_taken": tables["periods"]["state"]}
    origin = {key: value for key, value in record.items() if key != "result"}
    return origin | {"config": held["config"], "fields": fields, "tables": tables}


def _forecast_2(facts: Document, config: str) -> Document:
    """Return a forecast that was all the model's opinion, and set against the config's review."""
    policies, saving = facts["policies"], facts["saving"]
    cash = facts["cost"] * (policies["review"]["requests"] - policies["advice"]["requests"])
    rates = [[percent(one["change"], 2), number(one["saving"], 0)] for one in facts["rates"]]
    by_rate = TextTable(["change", "saving"], rates, title="The model's saving a year, by the rate of change")
    return facts | {
        "saving": saving | {"cash": cash, "model": saving["estimate"]},
        "policies": {name: one | {"old_answers": None} for name, one in policies.items()},
        "review": {"every": yaml.safe_load(config)["advisor"]["every"], "from_log": False},
        **dict.fromkeys(("evidence", "start", "asked_again")),
        "retired_tables": [by_rate] if rates else [],
    }


def _validation_2(facts: Document) -> Document:
    parts = {
        kind: [part | {"tested": part["answers"] >= 30} for part in facts[kind]]
        for kind in ("quarters", "groups")
        if facts.get(kind)
    }
    return facts | parts | {"config_scored": not facts["refitted"]}


def _tuning_2(facts: Document) -> Document:
    facts = dict(_with_error_in_bp(facts))
    keys = ("C", "saving_bp_per_year", *facts["never"])
    single = {key: facts.pop(key) for key in keys}
    facts["algorithm_one"] = {
        "single": single,
        "by_state": facts.pop("by_state"),
        "config": facts.pop("config"),
    }
    if "money" in facts:
        facts["retired_tables"] = _book_tables(facts.pop("tiers"), facts.pop("money"), facts.pop("book"))
    return facts


def _with_error_in_bp(node: Any) -> Any:
    """Return the node with the standard error in basis points beside each regret that lacks it."""
    if not isinstance(node, dict):
        return node
    node = {key: _with_error_in_bp(value) for key, value in node.items()}
    if "regret_bp_per_year" not in node:
        return node
    rate = node["regret_bp_per_year"] / node["regret"] if node["regret"] else 0.0
    return {"regret_bp_per_year_std_error": node.get("regret_std_error", 0.0) * rate} | node


def _book_tables(tiers: list[Document], money: Document, book: Document) -> list[TextTable]:
    """Return what `tune` gave for a book of accounts, which it no longer takes."""
    by_balance = [
        [f"{tier['low']:,.0f} to {tier['high']:,.0f}", f"{tier['clients']:,}", f"{tier['every']:,}"]
        for tier in tiers
    ]
    by_policy = [[name, number(cost["requests"], 0), number(cost["cost"], 0)] for name, cost in money.items()]
    return [
        TextTable(["balance", "clients", "every"], by_balance, title="The best calendar by balance"),
        TextTable(
            ["policy", "requests", "cost"],
            by_policy,
            title=f"A year, for a book of {book['balance']:,.0f} in all, at {book['cost']:,.2f} a request",
            note="These price new clients with no budget. For a saving to quote, run forecast.",
        ),
    ]


_RECORD_STEPS: dict[int, Callable[[Document], Document]] = {1: _record_2}
