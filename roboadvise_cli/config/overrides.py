"""Set and read one value of a config by its dotted key."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from roboadvise_cli.config.market import Market
from roboadvise_cli.config.schema import Settings
from roboadvise_cli.config.section import Section
from roboadvise_cli.config.values import ROUNDING, parse_number
from roboadvise_cli.support.errors import KeyPath, SettingError, suggest

_BY_STATE = {
    ("market", "risk_free"),
    ("advisor", "C"),
    ("investor", "mistakes", "r"),
    ("investor", "fixed_theta"),
    ("investor", "scale"),
    ("advisor", "assumed_mistakes", "r"),
}
_BY_ASSET = {("portfolios", "frontier", "min"), ("portfolios", "frontier", "max")}
_RANGES = {("portfolios", "weights"), ("investor", "theta"), ("investor", "offered")}  # or lists
_TRANSITIONS = ("market", "transitions")
_REPLACED_WHOLE = {("market", "states"), _TRANSITIONS}
_SET_WHOLE = (
    _REPLACED_WHOLE
    | _BY_STATE
    | _BY_ASSET
    | {
        ("portfolios",),
        ("portfolios", "catalogue"),
        ("investor", "prior"),
        ("advisor", "assumed_prior"),
        ("models",),
    }
)


def split_key(key: str, document: Any) -> KeyPath:
    """Return the steps of a dotted key.

    A name in the document, or of a state or an asset, may itself hold dots.
    """
    steps: list[str | int] = []
    parts = [part.strip() for part in key.split(".")]
    if parts[0] in ("sweep", "uncertain") and len(parts) > 1:  # their own keys are dotted
        return (parts[0], ".".join(parts[1:]))
    if len(parts) > 12:
        raise SettingError((key[:60],), "unknown key")
    market = (*state_names(document), *_asset_names(document))
    while parts:
        names = {*market, *(document if isinstance(document, dict) else ())}
        taken = next((count for count in range(len(parts), 1, -1) if ".".join(parts[:count]) in names), 1)
        step, parts = ".".join(parts[:taken]), parts[taken:]
        steps.append(step)
        document = document.get(step) if isinstance(document, dict) else None
    return tuple(steps)


def leaves(key: KeyPath, value: Any) -> Iterator[tuple[KeyPath, Any]]:
    """Yield each key that setting this value changes. A mapping leaves other keys as they are."""
    if not isinstance(value, dict) or not value or key in _SET_WHOLE or key[0] in ("sweep", "uncertain"):
        yield key, value
        return
    for name, item in value.items():
        yield from leaves((*key, name), item)


def with_value(document: dict[str, Any], key: KeyPath, value: Any) -> dict[str, Any]:
    """Return a copy of the document with one value replaced. Untouched parts are shared."""

    def replace(node: Any, depth: int) -> Any:
        if depth == len(key):
            return value
        here, step = key[:depth], key[depth]
        if node is None and here in _REPLACED_WHOLE | _BY_STATE:
            node = value_at(Settings(), here)
        if here in _BY_STATE and node is not None and not isinstance(node, dict):
            node = dict.fromkeys(state_names(document), node)
        if here in _BY_ASSET and node is not None and not isinstance(node, dict):
            node = dict.fromkeys(_asset_names(document), node)
        if here[:2] == _TRANSITIONS:
            step = _place_of_state(step, node, state_names(document))
        if here in _RANGES and isinstance(node, list) and step in ("min", "max", "step"):
            node = {}
        if isinstance(node, list):
            if str(step) not in map(str, range(len(node))):
                text = f"this is a list, so give it whole, or a position from 0 to {len(node) - 1}"
                raise SettingError(here, text)
            return [
                replace(item, depth + 1) if index == int(step) else item for index, item in enumerate(node)
            ]
        if node is not None and not isinstance(node, dict):
            raise SettingError(here, f"holds one value, so it has no key {step}")
        node = node or {}
        if here == ("market", "states") and step not in node and depth + 1 < len(key):
            raise SettingError(key[: depth + 1], f"no such state; {suggest(str(step), node)}")
        return {**node, step: replace(node.get(step), depth + 1)}

    changed: dict[str, Any] = replace(document, 0)
    return changed


def value_at(settings: Settings, key: KeyPath) -> Any:
    """Return the resolved value as plain dicts, lists and numbers, or None where the key does not apply."""
    node: Any = settings
    for depth, step in enumerate(key):
        if key[:2] == _TRANSITIONS and depth >= 2:
            step = _place_of_state(step, node, settings.market.names)
        if isinstance(node, Section):
            node = getattr(node, str(step)) if step in type(node).model_fields else None
        elif isinstance(node, dict):
            node = node.get(step)
        elif isinstance(node, list):
            node = {str(index): item for index, item in enumerate(node)}.get(str(step))
        elif key[:depth] not in _BY_STATE | _BY_ASSET:
            return None
    return _plain(node)


def _plain(node: Any) -> Any:
    if isinstance(node, Section):
        return node.model_dump(exclude_none=True)
    if isinstance(node, list):
        return [_plain(value) for value in node]
    return {name: _plain(value) for name, value in node.items()} if isinstance(node, dict) else node


def state_names(document: dict[str, Any]) -> tuple[str, ...]:
    market = document.get("market")
    states = market.get("states") if isinstance(market, dict) else None
    return tuple(states) if isinstance(states, dict) else Market().names


def _asset_names(document: dict[str, Any]) -> tuple[str, ...]:
    market = document.get("market")
    assets = market.get("assets") if isinstance(market, dict) else None
    return tuple(map(str, assets)) if isinstance(assets, list) else ()


def _place_of_state(step: str | int, node: Any, states: tuple[str, ...]) -> str | int:
    """Return the step into transitions, which go by name or by position, however it was written."""
    if isinstance(node, list):
        return states.index(step) if step in states else step
    positions = {str(place): name for place, name in enumerate(states)}
    return step if step in states else positions.get(str(step), step)


def with_rows_rescaled(document: dict[str, Any], keys: Iterable[KeyPath]) -> dict[str, Any]:
    """Return a resolved document in which each row of transitions that has one of these keys sums to 1 again.

    The row's other entries keep their proportions.
    """
    states = state_names(document)
    fixed: defaultdict[int, set[int]] = defaultdict(set)
    for key in keys:
        if key[:2] == _TRANSITIONS and len(key) == 4:
            row, column = (int(_place_of_state(step, [], states)) for step in key[2:])
            fixed[row].add(column)
    for row, columns in fixed.items():
        with suppress(ValueError, ZeroDivisionError):  # validation then says what is wrong
            chances = list(map(parse_number, document["market"]["transitions"][row]))
            given = sum(chances[column] for column in columns)
            factor = 0.0 if abs(1 - given) <= ROUNDING else (1 - given) / (sum(chances) - given)
            rescaled = [
                chance if column in columns else chance * factor for column, chance in enumerate(chances)
            ]
            document = with_value(document, (*_TRANSITIONS, row), rescaled)
    return document
