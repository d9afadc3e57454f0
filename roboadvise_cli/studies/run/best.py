"""Tell which rows of a sweep are the best that an advisor could choose.

The market, the investor and the horizon are the *world*, which no advisor chooses. So rows compete only
within one setting of the world, and a row wins only if its lead is more than noise.
"""

import math

import pandas as pd

from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.runs.tables import SAME_REGRET, Tables, cells_of
from roboadvise_cli.support.wording import Z_95

_OF_THE_WORLD = ("advisor.assumed_", "advisor.sees")  # what an advisor knows is no choice of its own


def world_keys(tables: Tables) -> list[str]:
    return [key for key in tables.swept_keys if key != LABEL and not _is_choice(key)]


def best_rows(tables: Tables) -> list[int]:
    """Return the summary's best row in each world that has a clear one, if a choice is swept."""
    world = world_keys(tables)
    if not any(map(_is_choice, tables.swept_keys)) or "simulation.seed" in world:
        return []
    ranked = tables.ranked
    worlds = pd.Series(cells_of(ranked, world)).factorize()[0]
    return [rows.index[0] for _, rows in ranked.groupby(worlds) if len(rows) > 1 and _leads_clearly(rows)]


def _is_choice(key: str) -> bool:
    return key.startswith(("advisor.", "models")) and not key.startswith(_OF_THE_WORLD)


def _leads_clearly(ranked: pd.DataFrame) -> bool:
    best, *others = ranked.to_dict("records")
    for other in others:
        lead = other["regret_exact"] - best["regret_exact"]
        if math.isnan(lead):
            noise = Z_95 * math.hypot(best["regret_std_error"], other["regret_std_error"])
            lead = other["regret"] - best["regret"] - noise
        if not lead > SAME_REGRET:
            return False
    return True
