"""The tables of a report, in either of its formats."""

from roboadvise_cli.results.backtest_text import backtest_text_tables
from roboadvise_cli.results.experiment_text import (
    Doubt,
    regret_table,
    reward_table,
    spread_table,
    yearly_table,
)
from roboadvise_cli.results.stored import Stored
from roboadvise_cli.support.display import TextTable

_MOST_ROWS = 500


def report_tables(stored: Stored, doubt: Doubt) -> list[TextTable]:
    if stored.backtest:
        return backtest_text_tables(stored, doubt)
    tables = stored.tables
    return [
        regret_table(tables, _MOST_ROWS, doubt=doubt),
        reward_table(tables, _MOST_ROWS, doubt=doubt),
        *([spread_table(tables, _MOST_ROWS)] if tables.by_investor else []),
        yearly_table(tables, _MOST_ROWS, doubt),
    ]
