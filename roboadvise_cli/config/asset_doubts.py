"""Bounds and views that are valid but probably not what was meant."""

import math
from collections.abc import Iterator

import numpy as np

from roboadvise_cli.config.asset_checks import bounds_of
from roboadvise_cli.config.market import Frontier, Market, Views
from roboadvise_cli.config.schema import Settings
from roboadvise_cli.config.values import ROUNDING
from roboadvise_cli.support.errors import SettingError, listed

_MOST_LEVERAGE = 10


def asset_doubts(settings: Settings, with_signs: set[float]) -> Iterator[SettingError]:
    if (frontier := settings.portfolios.frontier) is not None:
        yield from _bounds_without_percent(frontier, settings.market.assets or [], with_signs)
    if (views := settings.investor.views) is not None:
        if views.equilibrium and (total := math.fsum(views.equilibrium.weights.values())) > 1 + ROUNDING:
            text = (
                f"they sum to {total * 100:g}%, which is taken to mean borrowing; "
                "did you mean them to sum to 100%?"
            )
            yield SettingError("investor.views.equilibrium.weights", text)
        yield from _contradictions(views, settings.market)


def _bounds_without_percent(
    frontier: Frontier, assets: list[str], with_signs: set[float]
) -> Iterator[SettingError]:
    reach = frontier.invested.max - sum(min(least, 0) for least in bounds_of(frontier, assets)[0])
    for end in ("min", "max", "invested"):
        given = getattr(frontier, end)
        for name, value in dict({"": given} if isinstance(given, float) else given).items():
            idle = end == "max" and value > max(reach, 1)
            if (idle or abs(value) >= _MOST_LEVERAGE) and value not in with_signs:
                key = ("portfolios", "frontier", end, *filter(None, [name]))
                yield SettingError(key, f"{value:g} means {value:,.0%}; did you mean {value:g}%?")


def _contradictions(views: Views, market: Market) -> Iterator[SettingError]:
    for state in market.names:
        certain = {
            number: belief
            for number, belief in enumerate(views.beliefs, start=1)
            if belief.uncertainty == 0 and state in (belief.states or market.names)
        }
        if len(certain) > 1:
            rows = np.array(
                [[one.portfolio.get(name, 0) for name in market.assets or ()] for one in certain.values()]
            )
            means = np.array([belief.mean for belief in certain.values()])
            missed = np.abs(rows @ np.linalg.lstsq(rows, means)[0] - means) > 1e-9
            if missed.any():
                text = f"the certain beliefs {listed(np.array(list(certain))[missed])} contradict each other"
                yield SettingError(
                    "investor.views.beliefs", f"{text}, so they are averaged; give them an uncertainty"
                )
