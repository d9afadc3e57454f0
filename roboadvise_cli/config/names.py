"""Turn short names and the paper's symbols into the long form of a config.

There is one rule: a key may go by the end of its dotted name. Where several keys fit, the one with the fewest
parts wins, and those under `assumed_…` do not compete.
"""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from roboadvise_cli.config.market import ReturnLaw
from roboadvise_cli.config.overrides import leaves, split_key, state_names, with_value
from roboadvise_cli.config.schema import Config, Settings
from roboadvise_cli.config.section import dotted_keys
from roboadvise_cli.support.errors import KeyPath, SettingError, dotted

_SYMBOLS = {
    "κ": "kappa",
    "Θ": "theta",
    "Theta": "theta",
    "ξ": "xi",
    "T": "periods",
    "γ": "simulation.discount",
}
_WRITTEN_BY_COMMANDS = ("calibration", "log")
_OF_A_POINT = ("points", "label")  # in a sweep, these are no settings


def long_name(name: str, states: Iterable[str] = (), within: str = "") -> str:
    """Return the dotted key that a name stands for, or the name itself if it fits none.

    What follows the key is kept, as the state is in `C.high`. With `within`, only keys of that section fit.
    """
    parts = _without_symbols(name.strip())
    if parts[0] in ("sweep", "uncertain") and len(parts) > 1:
        rest = ".".join(parts[1:])
        return f"{parts[0]}.{rest if parts[1] in _OF_A_POINT else long_name(rest, states)}"
    if parts[0] in Config.model_fields:
        return ".".join(parts)
    keys = [key for key in _keys(tuple(states)) if key.startswith(within)]
    for length in range(len(parts), 0, -1):
        end = ".".join(parts[:length])
        fitting = [key for key in keys if key.endswith(f".{end}") and "assumed_" not in key.removesuffix(end)]
        fewest = min((key.count(".") for key in fitting), default=0)
        best = [key for key in fitting if key.count(".") == fewest]
        if len(best) > 1:
            raise SettingError((name,), f"may mean {' or '.join(best[:6])}; write the one that you mean")
        if best:
            return ".".join([best[0], *parts[length:]])
    return name


def short_names() -> dict[str, str]:
    """Return the dotted key that each one-word name and symbol stands for."""
    found = {}
    for name in (*_SYMBOLS, *(key.rpartition(".")[2] for key in _keys(()))):
        with suppress(SettingError):  # a tie
            found[name] = long_name(name)
    return {name: key for name, key in found.items() if key != name}


def _without_symbols(name: str) -> list[str]:
    parts = name.split(".")
    # A symbol names a key at the start, or just inside a section. Further in it may be the name of a state.
    place = int(parts[0] in Settings.model_fields and len(parts) > 1)
    if meaning := _SYMBOLS.get(unicodedata.normalize("NFKC", parts[place])):
        parts[place : place + 1] = meaning.removeprefix(f"{parts[0]}.").split(".")
    return parts


@lru_cache(maxsize=16)
def _keys(states: tuple[str, ...]) -> list[str]:
    of_states = [
        f"market.states.{state}{ending}"
        for state in states
        for ending in ("", *(f".{key}" for key in ReturnLaw.model_fields))
    ]
    return [key for key in dotted_keys(Config) if not key.startswith(_WRITTEN_BY_COMMANDS)] + of_states


def long_form(
    document: dict[str, Any], lines: dict[KeyPath, int]
) -> tuple[dict[str, Any], list[SettingError]]:
    """Return the document with every key in its place, and any errors in names. `lines` follows suit."""
    states = state_names({"market": document} if "states" in document else document)
    errors: list[SettingError] = []
    placed = {key: value for key, value in document.items() if key in Config.model_fields}
    loose: dict[KeyPath, Any] = {(key,): value for key, value in document.items() if key not in placed}
    for section in Settings.model_fields:
        if isinstance(keys := placed.get(section), dict):
            loose |= {(section, key): value for key, value in keys.items() if key in _SYMBOLS}
            placed[section] = {key: value for key, value in keys.items() if key not in _SYMBOLS}
    names = {}
    for written in loose:
        try:
            names[written] = long_name(dotted(written), states)
        except SettingError as error:
            errors.append(error)
    # A whole section goes first, so that it cannot undo a key inside it.
    for written in sorted(names, key=lambda written: names[written].count(".")):
        try:
            path = split_key(names[written], placed)
            _move_lines(lines, written, path)
            placed = _with_new_value(placed, path, loose[written])
        except SettingError as error:
            errors.append(error)
    return placed, errors


def _with_new_value(document: dict[str, Any], path: KeyPath, value: Any) -> dict[str, Any]:
    for key, item in leaves(path, value):
        node: Any = document
        for step in key:
            node = node.get(step) if isinstance(node, dict) else None
        if node is not None:
            raise SettingError(key, "is given twice, by a short name and by another; keep one")
        document = with_value(document, key, item)
    return document


def with_long_keys(document: dict[str, Any], lines: dict[KeyPath, int]) -> dict[str, Any]:
    """Return the document with long names as the keys of `sweep`, `uncertain` and the entries of `models`."""
    states = state_names(document)

    def renamed(mapping: Any, here: KeyPath, kept: tuple[str, ...], within: str = "") -> Any:
        if not isinstance(mapping, dict):
            return mapping
        by_long_name = {}
        for name, value in mapping.items():
            try:
                key = name if name in kept else long_name(name, states, within)
            except SettingError as error:
                raise SettingError((*here, name), error.text) from None
            if key in by_long_name:
                raise SettingError((*here, name), f"{key} is given twice; keep one")
            _move_lines(lines, (*here, name), (*here, key))
            by_long_name[key] = value
        return by_long_name

    def each(items: Any, here: KeyPath, kept: tuple[str, ...], within: str = "") -> Any:
        if not isinstance(items, list):
            return items
        return [renamed(item, (*here, index), kept, within) for index, item in enumerate(items)]

    changed = dict(document)
    for section in ("sweep", "uncertain"):
        if section in document:
            changed[section] = renamed(document[section], (section,), _OF_A_POINT)
    if isinstance(sweep := changed.get("sweep"), dict) and "points" in sweep:
        sweep["points"] = each(sweep["points"], ("sweep", "points"), _OF_A_POINT)
    if "models" in document:
        changed["models"] = each(document["models"], ("models",), ("model", "label"), "advisor.")
    return changed


def _move_lines(lines: dict[KeyPath, int], written: KeyPath, path: KeyPath) -> None:
    if written != path:
        lines |= {
            (*path, *key[len(written) :]): line
            for key, line in lines.items()
            if key[: len(written)] == written
        }
