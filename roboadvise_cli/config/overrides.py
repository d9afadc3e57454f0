"""Set and read one value of a config by its dotted key."""

from typing import Any

from roboadvise_cli.config.market import Market
from roboadvise_cli.config.schema import Settings
from roboadvise_cli.config.section import Section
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
_REPLACED_WHOLE = {("market", "states"), ("market", "transitions")}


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
    market = (*_state_names(document), *_asset_names(document))
    while parts:
        names = {*market, *(document if isinstance(document, dict) else ())}
        taken = next((count for count in range(len(parts), 1, -1) if ".".join(parts[:count]) in names), 1)
        step, parts = ".".join(parts[:taken]), parts[taken:]
        steps.append(step)
        document = document.get(step) if isinstance(document, dict) else None
    return tuple(steps)


def with_value(document: dict[str, Any], key: KeyPath, value: Any) -> dict[str, Any]:
    """Return a copy of the document with one value replaced. Untouched parts are shared."""

    def replace(node: Any, depth: int) -> Any:
        if depth == len(key):
            return value
        here, step = key[:depth], key[depth]
        if node is None and here in _REPLACED_WHOLE | _BY_STATE:
            node = value_at(Settings(), here)
        if here in _BY_STATE and node is not None and not isinstance(node, dict):
            node = dict.fromkeys(_state_names(document), node)
        if here in _BY_ASSET and node is not None and not isinstance(node, dict):
            node = dict.fromkeys(_asset_names(document), node)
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


def _state_names(document: dict[str, Any]) -> tuple[str, ...]:
    market = document.get("market")
    states = market.get("states") if isinstance(market, dict) else None
    return tuple(states) if isinstance(states, dict) else Market().names


def _asset_names(document: dict[str, Any]) -> tuple[str, ...]:
    market = document.get("market")
    assets = market.get("assets") if isinstance(market, dict) else None
    return tuple(map(str, assets)) if isinstance(assets, list) else ()
