"""The markets that the advisor and the investor assume. A key that is left out takes the true value."""

import json
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, Literal

from roboadvise_cli.config.market import Market
from roboadvise_cli.config.overrides import with_rows_rescaled, with_value
from roboadvise_cli.config.schema import Settings, SomeSettings
from roboadvise_cli.config.section import validate
from roboadvise_cli.support.errors import KeyPath, SettingError, suggest

Believer = Literal["advisor", "investor"]

# Each key of a state's returns takes the place of these.
_OTHER_FORMS = {
    "returns": ("distribution", "mean", "volatility", "df", "scale"),
    "scale": ("volatility",),
    "volatility": ("scale", "covariance"),
    "covariance": ("volatility", "correlation"),
    "mean": ("returns",),
}


def market_of(settings: Settings, who: Believer) -> Market:
    """Return the market as one of the two takes it to be."""
    given = getattr(settings, who).assumed_market
    if not given:
        return settings.market
    try:
        return _assumed(settings.market, json.dumps(given))
    except SettingError as error:
        raise _blamed(error, who) from None


def as_seen_by(settings: SomeSettings, who: Believer) -> SomeSettings:
    """Return the settings of a world in which that market is the true one, and everybody knows it."""
    return settings.model_copy(
        update={
            "market": market_of(settings, who),
            "investor": settings.investor.model_copy(update={"assumed_market": None}),
            "advisor": settings.advisor.model_copy(update={"assumed_market": None, "sees": "state"}),
        }
    )


def believers(settings: Settings) -> list[Believer]:
    """Return those whose market is not the true one."""
    both: tuple[Believer, ...] = ("advisor", "investor")
    return [who for who in both if market_of(settings, who) != settings.market]


def check_assumed(settings: Settings, check: Callable[[Settings], object]) -> None:
    """Put each assumed market to a check that the true one has passed."""
    for who in believers(settings):
        if settings.portfolios.catalogue and not settings.market.assets:
            for key in getattr(settings, who).assumed_market.keys() & {"states", "risk_free"}:
                text = (
                    "has no effect, as this catalogue gives each portfolio's own returns; "
                    "give it as holdings of market.assets"
                )
                raise SettingError((who, "assumed_market", key), text)
        try:
            check(as_seen_by(settings, who))
        except SettingError as error:
            raise _blamed(error, who) from None


def _blamed(error: SettingError, who: Believer) -> SettingError:
    key = error.key[1:] if error.key[:1] == ("market",) else error.key
    return SettingError((who, "assumed_market", *key), error.text)


@lru_cache(maxsize=256)
def _assumed(true: Market, as_json: str) -> Market:
    given = json.loads(as_json)
    for key in given.keys() & {"assets", "quoted"}:
        raise SettingError((key,), "is that of the true market; remove it")
    document = {"market": true.model_dump(exclude_none=True)}
    changed = []
    for key, value in given.items():
        for path, item in _changes(key, value, true):
            if path[0] == "states" and len(path) == 3:
                for replaced in _OTHER_FORMS.get(str(path[2]), ()):
                    if replaced not in value[path[1]]:
                        document["market"]["states"][path[1]].pop(replaced, None)
            document = with_value(document, ("market", *path), item)
            changed.append(("market", *path))
    return validate(Market, with_rows_rescaled(document, changed)["market"])


def _changes(key: str, value: Any, true: Market) -> Iterator[tuple[KeyPath, Any]]:
    """Yield the single values that one key changes. All that goes by state may leave states out."""
    if not isinstance(value, dict):
        yield (key,), value
        return
    for state, item in value.items():
        if state not in true.names and not (key == "transitions" and state.isdigit()):
            raise SettingError((key, state), f"the market has no such state; {suggest(state, true.names)}")
        if isinstance(item, dict):
            yield from (((key, state, name), leaf) for name, leaf in item.items())
        else:
            yield (key, state), item
